//! x

use hssm_ckks::{Ciphertext, Parameters};

use super::ciphertext::{Codec, MAX_PARTS, list_size, read_list, write_list};
use super::frame::{self, Kind};
use super::header::Header;
use super::lifted::Rounded;
use super::reader::COUNT;
use super::shape::{read_shape, shape_size, write_shape};
use crate::Result;
use crate::contract::{Contract, Form, Schedule, Shape};

/// Encrypted scores.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reply {
    /// What it belongs to.
    pub header: Header,
    /// The shape of the request. For a stream, it is the [`Contract::readout_shape`].
    pub shape: Shape,
    /// Whether the public key may have encrypted any input.
    pub public_key: bool,
    /// The scale of the scores.
    pub scale: f64,
    /// For each batch, one ciphertext for each output.
    pub ciphertexts: Vec<Ciphertext>,
}

impl Reply {
    /// Gathers the fields.
    pub fn new(
        header: Header,
        shape: Shape,
        public_key: bool,
        scale: f64,
        ciphertexts: Vec<Ciphertext>,
    ) -> Self {
        Self { header, shape, public_key, scale, ciphertexts }
    }

    /// The bytes of a reply of this shape, whose ciphertexts have so many parts and limbs.
    pub fn size(contract: &Contract, shape: Shape, parts: usize, limbs: usize) -> usize {
        let each =
            Self::codec(contract.schedule, &contract.parameters, shape).size(parts, limbs, false);
        let list = COUNT + contract.batches(shape) * contract.outputs() * each;
        frame::size(&contract.parameters, shape_size(contract.schedule) + size_of::<f64>() + list)
    }

    /// The most bytes that a reply of this shape can have. Only a folded circuit leaves more than two parts.
    pub fn largest(contract: &Contract, shape: Shape) -> usize {
        if let Some(tiling) = contract.tiled(shape) {
            return Rounded::size(&tiling);
        }
        let parts = if contract.form == Form::Folded { MAX_PARTS } else { 2 };
        Self::size(contract, shape, parts, contract.parameters.primes().len())
    }

    /// Its bytes.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let Self { header, shape, ciphertexts, .. } = self;
        let codec = Self::codec(header.schedule, &header.parameters, *shape);
        let body = shape_size(header.schedule) + size_of::<f64>() + list_size(codec, ciphertexts);
        frame::write(Kind::Reply, header, body, |bytes| {
            write_shape(header, *shape, self.public_key, bytes);
            bytes.extend(self.scale.to_le_bytes());
            write_list(codec, ciphertexts, bytes);
            Ok(())
        })
    }

    /// Reads a reply that the model of `contract` made under `key`.
    pub fn from_bytes(bytes: &[u8], key: &Header, contract: &Contract) -> Result<Self> {
        let (header, mut reader) = frame::read(Kind::Reply, bytes)?;
        header.check("reply", &key.of_model(contract))?;
        let (shape, public_key) = read_shape(&header, &mut reader)?;
        contract.check_shape(shape)?;
        let scale = f64::from_le_bytes(reader.array()?);
        reader.require(scale.is_finite() && scale >= 1.0, || format!("its scale is {scale}"))?;

        let (held, count) =
            (reader.count()?, contract.batches(shape).saturating_mul(contract.outputs()));
        reader.require(held == count, || {
            format!("it holds {held} ciphertexts, and its shape takes {count}")
        })?;
        let codec = Self::codec(header.schedule, &header.parameters, shape);
        let ciphertexts = read_list(codec, count, &mut reader)?;
        reader.end().map(|()| Self { header, shape, public_key, scale, ciphertexts })
    }

    pub(super) fn codec(schedule: Schedule, parameters: &Parameters, shape: Shape) -> Codec<'_> {
        match schedule.is_packed() {
            true => Codec::summed(parameters, schedule.summed_rows(shape.lanes, shape.span)),
            false => Codec::new(parameters),
        }
    }
}
