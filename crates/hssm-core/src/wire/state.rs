//! A stream's state at rest.
//!
//! Its body is the shape of one step, the steps taken in 8 bytes, a count, and that many lists.
//!
//! There is a list for each block, each of its tracks and each ciphertext of that track, in this order.
//! It holds the accumulators of `program/tracks.rs`, the newest first. A packed stream has one list, with
//! the pages of `program/recall.rs`, the newest first.

use hssm_ckks::Ciphertext;

use super::ciphertext::{Codec, list_size, read_list, write_list};
use super::frame::{self, Kind};
use super::header::Header;
use super::reader::{COUNT, Reader};
use super::shape::{read_shape, shape_size, write_shape};
use crate::Result;
use crate::contract::{Contract, Shape};
use crate::program::State;

/// A stored count of steps is below this, so that no further step can overflow it.
const MAX_STEPS: u64 = 1 << 62;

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
        let codec = Codec::new(&header.parameters);
        let cells = (0..reader.count()?).map(|_| read_list(codec, reader.count()?, &mut reader));
        let cells = cells.collect::<Result<_>>()?;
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
    let sound = shape.steps == 1 && contract.batches(shape) == 1 && steps < MAX_STEPS;
    reader.require(sound, || "its shape is not a stream's".into())?;
    Ok((shape, steps, reader))
}
