//! The *shape*, with which the body of every request, reply and stream state starts.
//!
//! | bytes | content |
//! | --- | --- |
//! | 4 | the examples, in all batches |
//! | 4 | the lanes |
//! | 4 | the steps of each example |
//! | 4 | the span, in version 2 only; in version 1 it is 1 |
//! | 1 | 1 if the public key may have encrypted an input; else 0 |
//!
//! `contract/slots.rs` says what lanes and span mean, and for a lifted plan `contract/tiling.rs` does.

use super::header::Header;
use super::reader::{COUNT, Reader};
use crate::Result;
use crate::contract::{Schedule, Shape};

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

/// The shape, and whether the public key may have encrypted an input.
pub(super) fn read_shape(header: &Header, reader: &mut Reader) -> Result<(Shape, bool)> {
    let (examples, lanes, steps) = (reader.count()?, reader.count()?, reader.count()?);
    let span = if has_span(header.schedule) { reader.count()? } else { 1 };
    Ok((Shape { examples, lanes, steps, span }, reader.flag()?))
}
