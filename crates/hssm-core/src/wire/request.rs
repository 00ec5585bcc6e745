//! A request: encrypted inputs.
//!
//! Its body is a shape, and then the input ciphertexts of each batch in turn, with no count. Each has two
//! parts on `L` limbs, and is seeded unless the public key made it. `contract/slots.rs` says how many a
//! batch has, and what they hold. A lifted request has the same shape before the rows of `lifted.rs`.

use hssm_ckks::{Ciphertext, Parameters};
use rayon::prelude::*;

use super::ciphertext::Codec;
use super::frame::{self, Frame, Kind};
use super::header::Header;
use super::reader::Reader;
use super::scan::Scan;
use super::shape::{read_shape, shape_size, write_shape};
use crate::contract::{Contract, Shape};
use crate::{Error, Result};

/// Encrypted inputs, read in place: a ciphertext is unpacked only when the circuit asks for it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Request<'a> {
    /// What it belongs to.
    pub header: Header,
    /// How its examples lie.
    pub shape: Shape,
    /// Whether the public key encrypted it.
    pub public_key: bool,
    frame: Frame<'a>,
    body: Reader<'a>,
}

impl<'a> Request<'a> {
    /// The bytes of a request of this shape.
    pub fn size(contract: &Contract, shape: Shape, public_key: bool) -> usize {
        let inputs = Self::inputs_size(contract, shape, public_key).min(usize::MAX / 2);
        frame::size(&contract.parameters, shape_size(contract.schedule) + inputs)
    }

    /// Builds a request on all threads from `encrypt(index)`, for each ciphertext of all batches.
    pub fn write(
        header: &Header,
        contract: &Contract,
        shape: Shape,
        public_key: bool,
        encrypt: impl Fn(usize) -> Result<Ciphertext> + Sync,
    ) -> Result<Vec<u8>> {
        let parameters = &header.parameters;
        let (count, stride) = (Self::count(contract, shape), Self::stride(parameters, public_key));
        let body = Self::size(contract, shape, public_key) - frame::size(parameters, 0);
        frame::write(Kind::Request, header, body, |bytes| {
            write_shape(header, shape, public_key, bytes);
            let start = bytes.len();
            bytes.resize(start + count * stride, 0);
            bytes[start..].par_chunks_mut(stride).enumerate().try_for_each_init(
                Vec::new,
                |packed, (index, place)| {
                    packed.clear();
                    Codec::new(parameters).write(&encrypt(index)?, packed);
                    place.copy_from_slice(packed);
                    Ok(())
                },
            )
        })
    }

    /// Checks the frame, and its checksum in a pass of its own.
    pub fn from_bytes(bytes: &'a [u8]) -> Result<Self> {
        let frame = Frame::open(Kind::Request, bytes)?;
        frame.verify().and_then(|()| Self::parse(frame))
    }

    /// Checks that it was made under `key`, in a shape that `contract` offers, and has that shape's
    /// size. Its checksum is left to [`Self::scan`], inside which all work on it belongs.
    pub fn open(bytes: &'a [u8], key: &Header, contract: &Contract) -> Result<Self> {
        let frame = Frame::open(Kind::Request, bytes)?;
        let checked = Self::parse(frame).and_then(|own| own.check(key, contract).map(|()| own));

        // Damage may be the cause of any other fault.
        checked.or_else(|fault| frame.verify().and(Err(fault)))
    }

    /// Runs `work` on the inputs, hashing them as it goes. It fails if the checksum is wrong.
    pub fn scan<T, E: From<Error>>(
        &self,
        work: impl FnOnce(&mut Scan<'a>) -> Result<T, E>,
    ) -> Result<T, E> {
        Scan::run(self.frame, self.body, work)
    }

    /// Some ciphertexts, on all threads.
    pub fn ciphertexts(&self, scan: &mut Scan, indices: &[usize]) -> Result<Vec<Ciphertext>> {
        let stride = Self::stride(&self.header.parameters, self.public_key);
        let end = indices.iter().max().map_or(0, |last| (last + 1) * stride);
        scan.beside(end, || indices.par_iter().map(|&index| self.ciphertext(index)).collect())
    }

    /// One ciphertext; batches follow one another.
    pub fn ciphertext(&self, index: usize) -> Result<Ciphertext> {
        let parameters = &self.header.parameters;
        let (mut reader, stride) = (self.body, Self::stride(parameters, self.public_key));
        reader.take(index.saturating_mul(stride))?;
        let codec = Codec::new(parameters);
        let ciphertext = codec.read(&mut reader)?;

        let is_fresh = ciphertext.parts.len() == 2
            && codec.limbs(&ciphertext) == parameters.primes().len()
            && ciphertext.seed.is_none() == self.public_key;
        reader.require(is_fresh, || format!("its ciphertext {index} is not a fresh one"))?;
        Ok(ciphertext)
    }

    /// The bytes of all inputs, whose checksum has been found right.
    pub(crate) fn verified_inputs(&self) -> Result<&'a [u8]> {
        self.frame.verify().map(|()| self.body.rest)
    }

    fn parse(frame: Frame<'a>) -> Result<Self> {
        let (header, mut body) = frame.parts()?;
        let (shape, public_key) = read_shape(&header, &mut body)?;
        Ok(Self { header, shape, public_key, frame, body })
    }

    /// The checks of [`Self::open`].
    pub fn check(&self, key: &Header, contract: &Contract) -> Result<()> {
        self.header.check("request", key)?;
        contract.check_shape(self.shape)?;
        let (held, size) =
            (self.body.rest.len(), Self::inputs_size(contract, self.shape, self.public_key));
        self.body.require(held == size, || {
            format!(
                "it holds {held} bytes of ciphertexts, and the model takes {size} for its shape"
            )
        })
    }

    fn inputs_size(contract: &Contract, shape: Shape, public_key: bool) -> usize {
        match contract.tiled(shape) {
            Some(tiling) => tiling.request_bytes(public_key),
            None => Self::count(contract, shape)
                .saturating_mul(Self::stride(&contract.parameters, public_key)),
        }
    }

    /// The ciphertexts of all batches.
    fn count(contract: &Contract, shape: Shape) -> usize {
        contract.batches(shape).saturating_mul(contract.inputs(shape))
    }

    /// The bytes of each ciphertext.
    fn stride(parameters: &Parameters, public_key: bool) -> usize {
        Codec::new(parameters).size(2, parameters.primes().len(), !public_key)
    }
}
