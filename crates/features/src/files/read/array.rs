//! Numeric arrays of shape [examples, steps, features], and the safetensors files that hold them.

use half::{bf16, f16};
use safetensors::{Dtype, SafeTensors};

use super::entry::{Entry, Place};
use super::limits::check_size;
use super::names;
use crate::files::excerpt::excerpt;
use crate::{Error, Example, ReadOptions, Result, Samples};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Float,
    BrainFloat,
    Signed,
    Unsigned,
    Bytes,
    Utf32,
}

pub(super) struct Array<'a> {
    pub kind: Kind,
    /// The bytes in an element: 1, 2, 4 or 8 for a number.
    pub size: usize,
    pub big_endian: bool,
    pub column_major: bool,
    pub shape: Vec<usize>,
    /// Exactly the bytes that the shape calls for.
    pub data: &'a [u8],
}

impl Array<'_> {
    pub fn entries(&self) -> Result<Vec<Entry>> {
        let (count, steps, width) = match self.shape[..] {
            _ if matches!(self.kind, Kind::Bytes | Kind::Utf32) => {
                return Err(Error::invalid(
                    "the array holds strings; save texts as CSV or plain lines",
                ));
            }
            _ if self.data.is_empty() => return Err(Error::Empty),
            [count, steps] => (count, steps, 1),
            [count, steps, width] => (count, steps, width),
            _ => return Err(self.wrong_shape("[examples, steps, features] or [examples, steps]")),
        };
        check_size(count, 0)?;
        let entry = |example| {
            let value = |at| {
                let index = match self.column_major {
                    true => example + count * (at / width + steps * (at % width)),
                    false => example * steps * width + at,
                };
                self.number(&self.data[index * self.size..][..self.size]) as f32
            };
            let place = Place::Row(example + 1);
            let example = unpadded(width, (0..steps * width).map(value).collect());
            Ok(Entry { place, example: example.map_err(|e| place.error(e))?, label: String::new() })
        };
        (0..count).map(entry).collect()
    }

    pub fn labels(&self) -> Result<Vec<String>> {
        if !matches!(self.shape[..], [_] | [_, 1]) {
            return Err(self.wrong_shape("[examples] for labels"));
        }
        check_size(self.shape[0], 0)?;
        let character = |bytes| char::from_u32(self.bits(bytes) as u32).unwrap_or('\u{FFFD}');
        let label = |bytes| match self.kind {
            Kind::Bytes => String::from_utf8_lossy(bytes).into(),
            Kind::Utf32 => bytes.chunks(4).map(character).collect(),
            _ if self.number(bytes).is_nan() => String::new(),
            _ => self.number(bytes).to_string(),
        };
        Ok(self.data.chunks_exact(self.size).map(label).collect())
    }

    fn bits(&self, bytes: &[u8]) -> u64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
    }

    fn number(&self, bytes: &[u8]) -> f64 {
        let (bits, spare) = (self.bits(bytes), 64 - 8 * self.size);
        match (self.kind, self.size) {
            (Kind::Float, 2) => f16::from_bits(bits as u16).into(),
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => f64::from_bits(bits),
            (Kind::BrainFloat, _) => bf16::from_bits(bits as u16).into(),
            (Kind::Signed, _) => ((bits << spare) as i64 >> spare) as f64,
            _ => bits as f64,
        }
    }

    fn wrong_shape(&self, expected: &str) -> Error {
        Error::invalid(format!("expected the shape {expected}, found {:?}", self.shape))
    }
}

/// An example without the all-NaN steps that pad it to the length of the others.
pub(super) fn unpadded(width: usize, mut values: Vec<f32>) -> Result<Example> {
    let last = values.iter().rposition(|value| !value.is_nan()).unwrap_or(0);
    values.truncate((last / width + 1) * width);
    Samples::new(width, values).map(Example::Samples)
}

pub(super) fn read_safetensors(bytes: &[u8], options: &ReadOptions) -> Result<Vec<Entry>> {
    let file = SafeTensors::deserialize(bytes)
        .map_err(|cause| Error::invalid(format!("this safetensors file is damaged: {cause}")))?;
    let is_input = |_: &str, shape: &[usize]| matches!(shape, [_, _, _] | [_, (2..)]);
    let is_label = |name: &str, shape: &[usize]| {
        matches!(shape, [_] | [_, 1]) && names::is_label(name, options)
    };
    let input = pick(&file, "--text-column", options.text_column.as_deref(), is_input)?;
    let missing = || Error::invalid("no tensor has the shape [examples, steps, features]");
    let mut entries = input.ok_or_else(missing)?.entries()?;
    if !names::labels_unwanted(options)
        && let Some(array) =
            pick(&file, "--label-column", options.label_column.as_deref(), is_label)?
    {
        let labels = array.labels()?;
        if labels.len() != entries.len() {
            return Err(array.wrong_shape(&format!("[{}] for labels", entries.len())));
        }
        entries.iter_mut().zip(labels).for_each(|(entry, label)| entry.label = label);
    }
    Ok(entries)
}

/// The tensor that a flag names, or else the only one that fits.
fn pick<'a>(
    file: &SafeTensors<'a>,
    flag: &str,
    chosen: Option<&str>,
    fits: impl Fn(&str, &[usize]) -> bool,
) -> Result<Option<Array<'a>>> {
    let mut found: Vec<_> = file.iter().collect();
    found.sort_by_key(|pair| pair.0);
    let all: Vec<_> = found
        .iter()
        .take(12)
        .map(|(name, t)| format!("{} {:?}", excerpt(name), t.shape()))
        .collect();
    found
        .retain(|(name, t)| chosen.map_or_else(|| fits(name, t.shape()), |chosen| chosen == *name));
    let tensor = match &found[..] {
        [] if chosen.is_none() => return Ok(None),
        [(_, tensor)] => tensor,
        _ => {
            return Err(Error::invalid(format!(
                "{flag} must name one of the tensors {}",
                all.join(", ")
            )));
        }
    };
    let kind = match tensor.dtype() {
        Dtype::F16 | Dtype::F32 | Dtype::F64 => Kind::Float,
        Dtype::BF16 => Kind::BrainFloat,
        Dtype::I8 | Dtype::I16 | Dtype::I32 | Dtype::I64 => Kind::Signed,
        Dtype::BOOL | Dtype::U8 | Dtype::U16 | Dtype::U32 | Dtype::U64 => Kind::Unsigned,
        other => {
            return Err(Error::invalid(format!("tensors of {other:?} aren't read; save float32")));
        }
    };
    let (size, shape, data) = (tensor.dtype().bitsize() / 8, tensor.shape().into(), tensor.data());
    Ok(Some(Array { kind, size, big_endian: false, column_major: false, shape, data }))
}
