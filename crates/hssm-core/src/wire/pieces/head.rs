//! Where a request or a reply is cut, and the bytes that come before its batches.

use std::ops::Range;

use crate::Result;
use crate::contract::{Contract, Shape};
use crate::wire::frame::{CHECKSUM, Frame, Kind, LENGTH_AT};
use crate::wire::header::Header;
use crate::wire::reader::COUNT;
use crate::wire::reply::Reply;
use crate::wire::request::Request;
use crate::wire::shape::read_shape;

/// The most bytes of a request or a reply that goes by in pieces: 1 TiB.
pub(super) const MAX_FILE_BYTES: u64 = 1 << 40;
/// One of up to this size is its own only piece, and is spared the copying.
pub(super) const WHOLE_BYTES: usize = 64 << 20;
/// A piece and its reply each have at most this size, unless one batch is larger.
const PIECE_BYTES: usize = 16 << 20;

/// The examples of the piece that begins with example `start`, where the one before ended.
pub fn piece_at(contract: &Contract, shape: Shape, public_key: bool, start: usize) -> Range<usize> {
    let size = |examples: usize| {
        let shape = Shape { examples, ..shape };
        Request::size(contract, shape, public_key).max(Reply::largest(contract, shape))
    };
    // The batches of a stream share its state.
    if contract.schedule.is_stream() || size(shape.examples) <= WHOLE_BYTES {
        return start..shape.examples;
    }

    let batch =
        contract.tiled(shape).map_or(contract.capacity(shape.rows()), |tiling| tiling.capacity());
    // The lifted reply to a lone example has fewer bits than it would have in the whole, so none is left alone.
    let end = start + (batch * (PIECE_BYTES / size(batch)).max(1)).max(2);
    start..if end + 1 >= shape.examples { shape.examples } else { end }
}

/// All of a request or a reply up to its first batch.
pub(super) struct Head {
    pub shape: Shape,
    pub public_key: bool,
    pub bytes: Vec<u8>,
    kind: Kind,
    shape_at: usize,
    /// Of a reply that lists ciphertexts, the bytes of those of one batch. The plan gives any other size.
    listed_batch: Option<usize>,
}

impl Head {
    /// From the first bytes of an object of `length` bytes, whose checksum is not known to be right.
    pub(super) fn parse(
        kind: Kind,
        start: &[u8],
        length: usize,
        expected: &Header,
        contract: &Contract,
    ) -> Result<Self> {
        let (header, mut reader) = Frame::of_start(kind, start).parts()?;
        header.check(kind.name(), expected)?;
        let shape_at = start.len() - reader.rest.len();
        let (shape, public_key) = read_shape(&header, &mut reader)?;
        contract.check_shape(shape)?;

        let is_list = kind == Kind::Reply && !contract.schedule.is_lifted();
        reader.take(if is_list { size_of::<f64>() + COUNT } else { 0 })?;
        let bytes = start[..start.len() - reader.rest.len()].to_vec();
        let batches = length.saturating_sub(bytes.len() + CHECKSUM);
        let listed_batch = is_list.then(|| batches / contract.batches(shape));

        let head = Self { shape, public_key, bytes, kind, shape_at, listed_batch };
        let size = head.size(contract, shape.examples);
        let is_sound = size == length && head.resized(contract, shape.examples) == head.bytes;
        reader
            .require(is_sound, || format!("its {length} bytes don't suit its shape"))
            .map(|()| head)
    }

    /// The bytes of an object like this one, with so many examples.
    pub(super) fn size(&self, contract: &Contract, examples: usize) -> usize {
        let shape = Shape { examples, ..self.shape };
        match (self.kind, self.listed_batch) {
            (_, Some(batch)) => self.bytes.len() + contract.batches(shape) * batch + CHECKSUM,
            (Kind::Request, _) => Request::size(contract, shape, self.public_key),
            // A lifted reply has just one size.
            _ => Reply::largest(contract, shape),
        }
    }

    /// The head of that object.
    pub(super) fn resized(&self, contract: &Contract, examples: usize) -> Vec<u8> {
        let mut bytes = self.bytes.clone();
        let mut set = |at: usize, field: &[u8]| bytes[at..][..field.len()].copy_from_slice(field);
        set(LENGTH_AT, &(self.size(contract, examples) as u64).to_le_bytes());
        set(self.shape_at, &(examples as u32).to_le_bytes());
        if self.listed_batch.is_some() {
            let ciphertexts =
                contract.batches(Shape { examples, ..self.shape }) * contract.outputs();
            set(self.bytes.len() - COUNT, &(ciphertexts as u32).to_le_bytes());
        }
        bytes
    }
}
