//! Requests, replies and stream states.

use rayon::prelude::*;

use super::ciphertext::{self, Ciphertext};
use super::frame::{self, Header, Kind, Reader};
use crate::plan::{Contract, Shape};
use crate::{Parameters, Result, State};

/// The bytes of a [`Shape`] and of the flag for public-key encryption.
const SHAPE: usize = 13;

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
    body: Reader<'a>,
}

impl<'a> Request<'a> {
    /// The bytes of a request of `count` ciphertexts.
    pub fn size(parameters: &Parameters, count: usize, public_key: bool) -> usize {
        frame::size(
            parameters,
            count.saturating_mul(Self::stride(parameters, public_key)).min(usize::MAX / 2) + SHAPE,
        )
    }

    /// Builds a request on all threads from `encrypt(index)`, for each index below `count`.
    pub fn write(
        header: &Header,
        shape: Shape,
        public_key: bool,
        count: usize,
        encrypt: impl Fn(usize) -> Result<Ciphertext> + Sync,
    ) -> Result<Vec<u8>> {
        let parameters = &header.parameters;
        let stride = Self::stride(parameters, public_key);
        let body = Self::size(parameters, count, public_key) - frame::size(parameters, 0);
        frame::write(Kind::Request, header, body, |bytes| {
            write_shape(shape, public_key, bytes);
            let start = bytes.len();
            bytes.resize(start + count * stride, 0);
            bytes[start..].par_chunks_mut(stride).enumerate().try_for_each_init(
                Vec::new,
                |packed, (index, place)| {
                    packed.clear();
                    encrypt(index)?.pack(parameters, packed);
                    place.copy_from_slice(packed);
                    Ok(())
                },
            )
        })
    }

    /// Checks the frame.
    pub fn from_bytes(bytes: &'a [u8]) -> Result<Self> {
        let (header, mut body) = frame::read(Kind::Request, bytes)?;
        let (shape, public_key) = read_shape(&mut body)?;
        Ok(Self { header, shape, public_key, body })
    }

    /// Checks that it was made under `key`, in a shape that `contract` offers, and is whole.
    pub fn check(&self, key: &Header, contract: &Contract) -> Result<()> {
        self.header.check("request", key)?;
        contract.check_shape(self.shape)?;
        let count = contract.batches(self.shape).saturating_mul(contract.inputs(self.shape));
        let (held, stride) =
            (self.body.rest.len(), Self::stride(&self.header.parameters, self.public_key));
        self.body.require(count.checked_mul(stride) == Some(held), || {
            format!(
                "it holds {} ciphertexts, and the model takes {count} for its shape",
                held / stride
            )
        })
    }

    /// One ciphertext; batches follow one another.
    pub fn ciphertext(&self, index: usize) -> Result<Ciphertext> {
        let parameters = &self.header.parameters;
        let (mut reader, stride) = (self.body, Self::stride(parameters, self.public_key));
        reader.take(index.saturating_mul(stride))?;
        let ciphertext = Ciphertext::unpack(parameters, &mut reader)?;
        let fresh = (2, parameters.primes().len(), self.public_key);
        let found =
            (ciphertext.parts.len(), ciphertext.limbs(parameters), ciphertext.seed.is_none());
        reader
            .require(found == fresh, || format!("its ciphertext {index} is not a fresh one"))
            .map(|()| ciphertext)
    }

    fn stride(parameters: &Parameters, public_key: bool) -> usize {
        ciphertext::size(parameters, 2, parameters.primes().len(), !public_key)
    }
}

/// Encrypted scores.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reply {
    /// What it belongs to.
    pub header: Header,
    /// The shape of the request. For a stream, `steps` is 1.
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

    /// The bytes of a reply of `count` ciphertexts.
    pub fn size(parameters: &Parameters, count: usize, parts: usize, limbs: usize) -> usize {
        frame::size(
            parameters,
            SHAPE + 12 + count * ciphertext::size(parameters, parts, limbs, false),
        )
    }

    /// Its bytes.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let parameters = &self.header.parameters;
        frame::write(
            Kind::Reply,
            &self.header,
            SHAPE + 8 + list_size(parameters, &self.ciphertexts),
            |bytes| {
                write_shape(self.shape, self.public_key, bytes);
                bytes.extend(self.scale.to_le_bytes());
                write_list(parameters, &self.ciphertexts, bytes);
                Ok(())
            },
        )
    }

    /// Reads a reply that was made under `key` for `contract`.
    pub fn from_bytes(bytes: &[u8], key: &Header, contract: &Contract) -> Result<Self> {
        let (header, mut reader) = frame::read(Kind::Reply, bytes)?;
        header.check("reply", key)?;
        let (shape, public_key) = read_shape(&mut reader)?;
        contract.check_shape(shape)?;
        let scale = f64::from_le_bytes(reader.array()?);
        reader.require(scale.is_finite() && scale >= 1.0, || format!("its scale is {scale}"))?;
        let ciphertexts = read_list(&header.parameters, &mut reader)?;
        let (held, count) =
            (ciphertexts.len(), contract.batches(shape).saturating_mul(contract.outputs()));
        reader.require(held == count, || {
            format!("it holds {held} ciphertexts, and its shape takes {count}")
        })?;
        reader.end().map(|()| Self { header, shape, public_key, scale, ciphertexts })
    }
}

/// A stream's state at rest.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Snapshot {
    /// What it belongs to.
    pub header: Header,
    /// The shape of one step; `examples` counts the streams that share the state.
    pub shape: Shape,
    /// The accumulators and the step count.
    pub state: State<Ciphertext>,
}

impl Snapshot {
    /// Gathers the fields.
    pub fn new(header: Header, shape: Shape, state: State<Ciphertext>) -> Self {
        Self { header, shape, state }
    }

    /// The bytes that it takes.
    pub fn size(&self) -> usize {
        let cells = self.state.cells.iter().map(|cell| list_size(&self.header.parameters, cell));
        frame::size(&self.header.parameters, SHAPE + 12 + cells.sum::<usize>())
    }

    /// Its bytes.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let parameters = &self.header.parameters;
        frame::write(Kind::State, &self.header, self.size() - frame::size(parameters, 0), |bytes| {
            write_shape(self.shape, true, bytes);
            bytes.extend(self.state.steps.to_le_bytes());
            bytes.extend((self.state.cells.len() as u32).to_le_bytes());
            self.state.cells.iter().for_each(|cell| write_list(parameters, cell, bytes));
            Ok(())
        })
    }

    /// Reads a state that was made under `key` for `contract`.
    pub fn from_bytes(bytes: &[u8], key: &Header, contract: &Contract) -> Result<Self> {
        let (header, mut reader) = frame::read(Kind::State, bytes)?;
        header.check("stream state", key)?;
        let ((shape, _), steps) = (read_shape(&mut reader)?, reader.u64()?);
        contract.check_shape(shape)?;
        let sound = shape.steps == 1 && contract.batches(shape) == 1 && steps < 1 << 62;
        reader.require(sound, || "its shape is not a stream's".into())?;
        let cells = (0..reader.count()?)
            .map(|_| read_list(&header.parameters, &mut reader))
            .collect::<Result<_>>()?;
        reader.end().map(|()| Self { header, shape, state: State { steps, cells } })
    }
}

fn write_shape(shape: Shape, public_key: bool, bytes: &mut Vec<u8>) {
    bytes.extend(
        [shape.examples, shape.lanes, shape.steps]
            .iter()
            .flat_map(|&count| (count as u32).to_le_bytes()),
    );
    bytes.push(public_key.into());
}

fn read_shape(reader: &mut Reader) -> Result<(Shape, bool)> {
    Ok((
        Shape { examples: reader.count()?, lanes: reader.count()?, steps: reader.count()? },
        reader.flag()?,
    ))
}

fn list_size(parameters: &Parameters, list: &[Ciphertext]) -> usize {
    4 + list.iter().map(|ciphertext| ciphertext.packed_size(parameters)).sum::<usize>()
}

fn write_list(parameters: &Parameters, list: &[Ciphertext], bytes: &mut Vec<u8>) {
    bytes.extend((list.len() as u32).to_le_bytes());
    list.iter().for_each(|ciphertext| ciphertext.pack(parameters, bytes));
}

fn read_list(parameters: &Parameters, reader: &mut Reader) -> Result<Vec<Ciphertext>> {
    let count = reader.count()?;
    let next = |_| {
        let ciphertext = Ciphertext::unpack(parameters, reader)?;
        let sound = ciphertext.limbs(parameters) <= parameters.primes().len();
        reader.require(sound, || "a ciphertext lies on special primes".into()).map(|()| ciphertext)
    };
    (0..count).map(next).collect()
}
