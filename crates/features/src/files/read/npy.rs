//! NumPy's `.npy`: a Python dictionary that describes the array, then its bytes.

use super::array::{Array, Kind};
use crate::files::excerpt::excerpt;
use crate::{Error, Result};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

pub(super) fn parse(bytes: &[u8]) -> Result<Array<'_>> {
    let damaged = || Error::invalid("this is no .npy file, or its header is damaged");
    let (header, data) = split(bytes).ok_or_else(damaged)?;
    let header = header.replace('"', "'").replace(' ', "");
    let after = |key: &str| Some(header.split_once(&format!("'{key}':"))?.1);
    let description = after("descr").ok_or_else(damaged)?.split('\'').nth(1).ok_or_else(damaged)?;
    let (kind, size) = element(description).ok_or_else(|| {
        Error::invalid(format!(
            "arrays of type {} aren't read; convert with astype(\"float32\"), or astype(str) for labels",
            excerpt(description)
        ))
    })?;
    let shape = after("shape").and_then(shape).ok_or_else(damaged)?;
    let needed = shape.iter().try_fold(size, |bytes, &length| bytes.checked_mul(length));
    if needed != Some(data.len()) {
        return Err(Error::invalid(format!(
            "the shape {shape:?} doesn't fit the {} bytes of data; is the file complete?",
            data.len()
        )));
    }
    let column_major = after("fortran_order").ok_or_else(damaged)?.starts_with("True");
    Ok(Array { kind, size, big_endian: description.starts_with('>'), column_major, shape, data })
}

fn split(bytes: &[u8]) -> Option<(&str, &[u8])> {
    let (length, rest) = match *bytes.strip_prefix(MAGIC)? {
        [1, _, a, b, ref rest @ ..] => (u32::from_le_bytes([a, b, 0, 0]), rest),
        [2 | 3, _, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]), rest),
        _ => return None,
    };
    let (header, data) = rest.split_at_checked(length as usize)?;
    Some((str::from_utf8(header).ok()?, data))
}

/// The kind and size in bytes of a type such as `<f4`.
fn element(description: &str) -> Option<(Kind, usize)> {
    let (letter, count) = description.strip_prefix(['<', '>', '|', '='])?.split_at_checked(1)?;
    match (letter, count.parse().ok()?) {
        ("f", size @ (2 | 4 | 8)) => Some((Kind::Float, size)),
        ("i", size @ (1 | 2 | 4 | 8)) => Some((Kind::Signed, size)),
        ("u" | "b", size @ (1 | 2 | 4 | 8)) => Some((Kind::Unsigned, size)),
        ("S", size @ 1..) => Some((Kind::Bytes, size)),
        ("U", count @ 1..) => Some((Kind::Utf32, count.checked_mul(4)?)),
        _ => None,
    }
}

fn shape(tuple: &str) -> Option<Vec<usize>> {
    let lengths = tuple.strip_prefix('(')?.split_once(')')?.0.split_terminator(',');
    lengths.map(|length| length.trim_end_matches('L').parse().ok()).collect()
}
