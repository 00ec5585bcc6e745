//! Requests, replies and stream states.

use rayon::prelude::*;

use hssm_ckks::{Ciphertext, Parameters};

use super::ciphertext::{Codec, MAX_PARTS};
use super::frame::{self, Frame, Header, Kind, Reader};
use super::scan::Scan;
use crate::contract::{Contract, Form, Schedule, Shape, Tiling};
use crate::program::State;
use crate::{Error, Result};

/// The bytes of a count.
pub(super) const COUNT: usize = size_of::<u32>();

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
        let fresh = (2, parameters.primes().len(), self.public_key);
        let found = (ciphertext.parts.len(), codec.limbs(&ciphertext), ciphertext.seed.is_none());
        reader
            .require(found == fresh, || format!("its ciphertext {index} is not a fresh one"))
            .map(|()| ciphertext)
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

    fn count(contract: &Contract, shape: Shape) -> usize {
        contract.batches(shape).saturating_mul(contract.inputs(shape))
    }

    fn stride(parameters: &Parameters, public_key: bool) -> usize {
        Codec::new(parameters).size(2, parameters.primes().len(), !public_key)
    }
}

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
            return rounded_size(&tiling);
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
        let ciphertexts = read_list(&header.parameters, codec, count, &mut reader)?;
        reader.end().map(|()| Self { header, shape, public_key, scale, ciphertexts })
    }

    pub(super) fn codec(schedule: Schedule, parameters: &Parameters, shape: Shape) -> Codec<'_> {
        match schedule.is_packed() {
            true => Codec::summed(parameters, schedule.summed_rows(shape.lanes, shape.span)),
            false => Codec::new(parameters),
        }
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
        let cells = self
            .state
            .cells
            .iter()
            .map(|cell| list_size(Codec::new(&self.header.parameters), cell));
        let counts = shape_size(self.header.schedule) + size_of::<u64>() + COUNT;
        frame::size(&self.header.parameters, counts + cells.sum::<usize>())
    }

    /// Its bytes.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let parameters = &self.header.parameters;
        frame::write(Kind::State, &self.header, self.size() - frame::size(parameters, 0), |bytes| {
            write_shape(&self.header, self.shape, true, bytes);
            bytes.extend(self.state.steps.to_le_bytes());
            bytes.extend((self.state.cells.len() as u32).to_le_bytes());
            self.state
                .cells
                .iter()
                .for_each(|cell| write_list(Codec::new(parameters), cell, bytes));
            Ok(())
        })
    }

    /// Checks the frame of a state on any schedule, and unpacks nothing.
    pub fn header(bytes: &[u8]) -> Result<Header> {
        Ok(frame::read(Kind::State, bytes)?.0)
    }

    /// Reads a state that the model of `contract` made under `key`.
    pub fn from_bytes(bytes: &[u8], key: &Header, contract: &Contract) -> Result<Self> {
        let header = key.of_model(contract);
        let (shape, steps, mut reader) = read_state(bytes, key, contract)?;
        let cells = (0..reader.count()?)
            .map(|_| {
                read_list(
                    &header.parameters,
                    Codec::new(&header.parameters),
                    reader.count()?,
                    &mut reader,
                )
            })
            .collect::<Result<_>>()?;
        reader.end().map(|()| Self { header, shape, state: State { steps, cells } })
    }
}

/// The shape of a state, its steps so far, and the bytes of its accumulators.
pub(super) fn read_state<'a>(
    bytes: &'a [u8],
    key: &Header,
    contract: &Contract,
) -> Result<(Shape, u64, Reader<'a>)> {
    let (header, mut reader) = frame::read(Kind::State, bytes)?;
    header.check("stream state", &key.of_model(contract))?;
    let ((shape, _), steps) = (read_shape(&header, &mut reader)?, reader.u64()?);
    contract.check_shape(shape)?;
    let sound = shape.steps == 1 && contract.batches(shape) == 1 && steps < 1 << 62;
    reader.require(sound, || "its shape is not a stream's".into())?;
    Ok((shape, steps, reader))
}

/// The bytes of a lifted reply.
pub(super) fn rounded_size(tiling: &Tiling) -> usize {
    frame::size(
        tiling.parameters,
        shape_size(Schedule::Lifted) + tiling.reply_bytes().min(usize::MAX / 2),
    )
}

/// Whether its shapes state their span, as all of version 2 do.
fn has_span(schedule: Schedule) -> bool {
    schedule.is_packed() || schedule.is_lifted()
}

/// The bytes of a [`Shape`] and of the flag for public-key encryption.
pub(super) fn shape_size(schedule: Schedule) -> usize {
    let counts = if has_span(schedule) { 4 } else { 3 };
    counts * COUNT + 1
}

pub(super) fn write_shape(header: &Header, shape: Shape, public_key: bool, bytes: &mut Vec<u8>) {
    let counts = [shape.examples, shape.lanes, shape.steps]
        .into_iter()
        .chain(has_span(header.schedule).then_some(shape.span));
    bytes.extend(counts.flat_map(|count| (count as u32).to_le_bytes()));
    bytes.push(public_key.into());
}

pub(super) fn read_shape(header: &Header, reader: &mut Reader) -> Result<(Shape, bool)> {
    let (examples, lanes, steps) = (reader.count()?, reader.count()?, reader.count()?);
    let span = if has_span(header.schedule) { reader.count()? } else { 1 };
    Ok((Shape { examples, lanes, steps, span }, reader.flag()?))
}

fn list_size(codec: Codec, list: &[Ciphertext]) -> usize {
    COUNT + list.iter().map(|ciphertext| codec.size_of(ciphertext)).sum::<usize>()
}

fn write_list(codec: Codec, list: &[Ciphertext], bytes: &mut Vec<u8>) {
    bytes.extend((list.len() as u32).to_le_bytes());
    list.iter().for_each(|ciphertext| codec.write(ciphertext, bytes));
}

/// Reads the `count` ciphertexts that follow a list's count. A server computed them, so none has a seed.
fn read_list(
    parameters: &Parameters,
    codec: Codec,
    count: usize,
    reader: &mut Reader,
) -> Result<Vec<Ciphertext>> {
    let next = |_| {
        let ciphertext = codec.read(reader)?;
        let sound =
            codec.limbs(&ciphertext) <= parameters.primes().len() && ciphertext.seed.is_none();
        reader.require(sound, || "a ciphertext has a seed, or lies on special primes".into())?;
        Ok(ciphertext)
    };
    (0..count).map(next).collect()
}
