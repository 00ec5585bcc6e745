//! Opens one file, and hands it to the reader of its format.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use hssm_core::files::input_name;

use super::entry::Entry;
use super::limits::{MAX_BYTES, too_large};
use super::reading::Reading;
use super::{arff, array, channels, decode, delimited, detect, json, lines, npy, ts};
use crate::{Error, Format, Result};

/// The bytes that tell a binary format.
const HEAD: u64 = 64;

pub(super) fn read(path: &Path, reading: &mut Reading) -> Result<Vec<Entry>> {
    let (input, size) = open(path)?;
    read_from(path, input, size, reading)
}

/// As [`read`], for `size` bytes that are at hand. The `path` only hints at their format.
pub(super) fn read_from(
    path: &Path,
    mut input: impl Read,
    size: usize,
    reading: &mut Reading,
) -> Result<Vec<Entry>> {
    let mut head = Vec::new();
    input.by_ref().take(HEAD).read_to_end(&mut head).map_err(Error::Read)?;
    let format = detect::by_name_or_magic(path, &head, &reading.options)?;
    let input = head.chain(input);
    format.into_iter().for_each(|format| reading.found(format));

    let mut entries = match format {
        #[cfg(not(target_family = "wasm"))]
        Some(Format::Parquet) => super::parquet::read(bytes(input, size)?, reading),
        #[cfg(not(target_family = "wasm"))]
        Some(Format::Workbook) => super::workbook::read(&bytes(input, size)?, reading),
        #[cfg(target_family = "wasm")]
        Some(Format::Parquet | Format::Workbook) => {
            Err(Error::invalid("only the command reads Parquet and workbooks; save this as CSV"))
        }
        Some(Format::Npy) => npy::parse(&bytes(input, size)?)?.entries(reading),
        Some(Format::Safetensors) => array::read_safetensors(&bytes(input, size)?, reading),
        // Text is decoded as it is read, so that a large file is held only once.
        format => read_text(
            decode::all(input, size, &reading.options, &mut reading.notes)?,
            format,
            reading,
        ),
    }?;
    channels::choose_unnamed(&mut entries, reading)?;
    channels::recall_unnamed(&mut entries, reading)?;
    Ok(entries)
}

fn read_text(text: String, format: Option<Format>, reading: &mut Reading) -> Result<Vec<Entry>> {
    let format = format.or_else(|| detect::by_text(&text, reading));
    reading.found(format.unwrap_or(Format::Lines));
    match format {
        None => Ok(vec![lines::read_whole(&text)]),
        Some(Format::Jsonl) => json::read(text, reading),
        Some(Format::Ts) => ts::read(&text, reading),
        Some(Format::Arff) => arff::read(&text, reading),
        Some(Format::Fasttext) => Ok(lines::read_fasttext(&text, reading)),
        Some(Format::Lines) => Ok(lines::read_plain(&text, reading)),
        Some(format) => delimited::read(text, format == Format::Tsv, reading),
    }
}

/// The file and its size, which is zero for a pipe.
fn open(path: &Path) -> Result<(Box<dyn Read>, usize)> {
    if path == "-" {
        return Ok((Box::new(io::stdin()), 0));
    }
    let failed = |cause| hssm_core::Error::Io { action: "read", path: path.into(), cause };
    let file = File::open(path).map_err(failed)?;
    match file.metadata().map_err(failed)?.len() {
        bytes if bytes > MAX_BYTES => {
            let what = input_name(path).display().to_string();
            Err(hssm_core::Error::TooLarge { what, bytes, limit: MAX_BYTES }.into())
        }
        bytes => Ok((Box::new(file), bytes as usize)),
    }
}

fn bytes(input: impl Read, size: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(size + 1);
    input.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(Error::Read)?;
    if bytes.len() as u64 > MAX_BYTES { Err(too_large()) } else { Ok(bytes) }
}
