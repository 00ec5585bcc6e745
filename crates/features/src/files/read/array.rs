//! Numeric arrays of shape [examples, steps, features], and the safetensors files that hold them.

use half::{bf16, f16};
use safetensors::{Dtype, SafeTensors};

use super::entry::Entry;
use super::limits::check_size;
use super::reading::{Purpose, Reading};
use super::{gaps, names};
use crate::files::excerpt::excerpt;
use crate::{Error, Place, Result, TableLayout};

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
    pub fn entries(&self, reading: &mut Reading) -> Result<Vec<Entry>> {
        // In a folder, a file is one recording.
        let is_one = reading.purpose == Purpose::Member;
        let shape = match self.shape[..] {
            _ if matches!(self.kind, Kind::Bytes | Kind::Utf32) => {
                return Err(Error::invalid(
                    "the array holds strings; save texts as CSV or plain lines",
                ));
            }
            _ if self.data.is_empty() => return Err(Error::Empty),
            [steps] if is_one => [1, steps, 1],
            [steps, width] if is_one || reading.options.layout == Some(TableLayout::Long) => {
                [1, steps, width]
            }
            [count, steps] => [count, steps, 1],
            [count, steps, width] => [count, steps, width],
            _ => return Err(self.wrong_shape("[examples, steps, features] or [examples, steps]")),
        };
        check_size(shape[0], 0)?;
        reading.is_matrix = self.shape.len() == 2;

        let [count, rows, columns] = shape;
        let is_transposed = self.has_channels_first(shape, reading);
        let (steps, width) = if is_transposed { (columns, rows) } else { (rows, columns) };
        let entry = |example| {
            let value = |at| {
                let (row, column) =
                    if is_transposed { (at % width, at / width) } else { (at / width, at % width) };
                let index = match self.column_major {
                    true => example + count * (row + rows * column),
                    false => (example * rows + row) * columns + column,
                };
                self.number(&self.data[index * self.size..][..self.size]) as f32
            };
            let mut values = (0..steps * width).map(value).collect();
            gaps::unpad(width, &mut values);
            let place = Place::Row(example + 1);
            Ok(Entry::new(
                place,
                reading.samples(width, values, place).map_err(|e| place.error(e))?,
                "",
            ))
        };
        (0..count).map(entry).collect()
    }

    /// Which of the last two axes has the channels. Nothing in the file tells, so the reading is said.
    fn has_channels_first(&self, [_, rows, columns]: [usize; 3], reading: &mut Reading) -> bool {
        let as_trained = reading.remembered().is_some_and(|schema| schema.channels_first)
            && (reading.expected_channels() == Some(rows)
                || reading.expected_channels() != Some(columns));
        let is_flat = self.shape.len() < 3 && columns == 1;
        let is_first = reading.options.channels_first.unwrap_or(as_trained) && !is_flat;
        reading.schema.channels_first = is_first;

        let (steps, width) = if is_first { (columns, rows) } else { (rows, columns) };
        let fits_otherwise = reading
            .expected_channels()
            .map_or(width > steps, |count| count != width && count == steps);
        let hint = match fits_otherwise && reading.options.channels_first.is_none() {
            true => format!(
                "; if it has {steps} channels of {width} steps, as aeon and sktime save, pass --channels-first to transpose it"
            ),
            false => String::new(),
        };
        if !is_flat && (!hint.is_empty() || reading.is_training()) {
            reading.notes.push(format!(
                "read the shape {:?} as {steps} steps of {width} channels{hint}",
                self.shape
            ));
        }
        is_first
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

pub(super) fn read_safetensors(bytes: &[u8], reading: &mut Reading) -> Result<Vec<Entry>> {
    let options = &reading.options.clone();
    let file = SafeTensors::deserialize(bytes)
        .map_err(|cause| Error::invalid(format!("this safetensors file is damaged: {cause}")))?;
    let is_input = |_: &str, shape: &[usize]| matches!(shape, [_, _, _] | [_, (2..)]);
    let is_label = |name: &str, shape: &[usize]| {
        matches!(shape, [_] | [_, 1]) && names::is_label(name, options)
    };
    let input = pick(&file, "--text-column", options.text_column.as_deref(), is_input)?;
    let missing = || Error::invalid("no tensor has the shape [examples, steps, features]");
    let mut entries = input.ok_or_else(missing)?.entries(reading)?;
    if !names::labels_unwanted(options)
        && let Some(array) =
            pick(&file, "--label-column", options.label_column.as_deref(), is_label)?
    {
        let labels = array.labels()?;
        if labels.len() != entries.len() {
            return Err(array.wrong_shape(&format!("[{}] for labels", entries.len())));
        }
        entries.iter_mut().zip(labels).for_each(|(entry, label)| entry.labels = vec![label]);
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
