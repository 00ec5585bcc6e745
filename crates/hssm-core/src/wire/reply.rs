//! A reply: encrypted scores.
//!
//! Its body is the request's shape, the scale of the scores as an IEEE double, and a list. For each batch,
//! that has one ciphertext for each of the model's outputs, or a single one for a language model.
//!
//! In version 2, each limb of `c_0` is made of runs of `lanes · span` equal residues, or for a packed
//! stream of `span`. Only one residue of each run is stored, in 8 bytes.
//!
//! The readout of a stream has the shape of one step. That of a packed stream has the steps so far
//! instead, counted from 1 to 1,024 and round again.
//!
//! # Reading the scores
//!
//! Decrypt a ciphertext to its message, and divide that by the scale. `rows` and `E` are as in
//! `contract/slots.rs`.
//!
//! - **A classifier's** score is the sum of an example's rows. Take every `rows`-th coefficient of the
//!   message, decode those as a polynomial of `E` slots, and multiply by `rows`. Slot `e` is then the score
//!   of example `e`. The server has blanked the other coefficients of `c_0`. A model's only output `s`
//!   stands for the two classes' scores `[-s, s]`.
//! - **A packed stream's** is read in the same way, with `span` in place of `rows`. Slot `i · E + e` of the
//!   result is score `i` of example `e`.
//! - **Any other language model's** is decoded whole, and lane `i` is the logit of token `i`.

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
