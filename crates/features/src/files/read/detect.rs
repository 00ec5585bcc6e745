//! Which format a file is in.

use std::path::Path;

use super::reading::Reading;
use super::{delimited, lines};
use crate::{Error, Format, ReadOptions, Result};

/// Files that people pass by mistake: how each starts, and what to do.
const UNREADABLE: &[(&[u8], &str)] = &[
    (b"\x1F\x8B", "compressed with gzip; unpack it, or pipe it in and give - as the file"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd; unpack it first"),
    (b"\xFD7zXZ", "compressed with xz; unpack it first"),
    (b"PK\x03\x04", "a workbook or a zip archive; save the sheet as CSV, or unpack the archive"),
    (b"\xD0\xCF\x11\xE0", "an Office document; save it as CSV"),
    (b"%PDF-", "a PDF; save its text as plain lines or CSV"),
    (b"ARROW1\0", "an Arrow file; save it as Parquet"),
    (b"\xFF\xFE\0\0", "UTF-32; save it as UTF-8"),
    (b"\0\0\xFE\xFF", "UTF-32; save it as UTF-8"),
    (
        b"version https://git-lfs.github.com/spec/",
        "a Git LFS pointer, not the data; run `git lfs pull`",
    ),
];

impl Format {
    /// The format that a file's name claims.
    pub fn by_extension(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "csv" => Some(Self::Csv),
            "tsv" | "tab" => Some(Self::Tsv),
            "jsonl" | "ndjson" | "json" => Some(Self::Jsonl),
            "ts" => Some(Self::Ts),
            "parquet" => Some(Self::Parquet),
            "npy" => Some(Self::Npy),
            "safetensors" => Some(Self::Safetensors),
            _ => None,
        }
    }
}

pub(super) fn by_name_or_magic(
    path: &Path,
    bytes: &[u8],
    options: &ReadOptions,
) -> Result<Option<Format>> {
    if bytes.is_empty() {
        return Err(Error::Empty);
    }
    let format = match Format::by_extension(path) {
        _ if options.format.is_some() => options.format,
        _ if bytes.starts_with(b"PAR1") && bytes.ends_with(b"PAR1") => Some(Format::Parquet),
        _ if bytes.starts_with(b"\x93NUMPY") => Some(Format::Npy),
        _ if bytes.get(4..10) == Some(b"\0\0\0\0{\"") => return Ok(Some(Format::Safetensors)),
        named => named,
    };
    match UNREADABLE.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        Some((_, what)) => Err(Error::invalid(format!("this is {what}"))),
        None => Ok(format),
    }
}

/// The format of a text whose name says nothing, such as a `.txt` file or standard input.
pub(super) fn by_text(text: &str, reading: &Reading) -> Format {
    let start = || text.lines().map(str::trim).filter(|line| !line.is_empty()).take(200);
    let is_record = |json: &str| match serde_json::from_str(json) {
        Ok(serde_json::Value::Object(_)) => true,
        Ok(serde_json::Value::Array(items)) => !items.is_empty(),
        _ => false,
    };
    let first = start().next().unwrap_or_default();
    let options = reading.options;
    if is_record(first) || first.starts_with(['[', '{']) && is_record(text) {
        Format::Jsonl
    } else if first.starts_with(['@', '#', '%']) && start().any(|l| l.eq_ignore_ascii_case("@data"))
    {
        Format::Ts
    } else if start().any(|line| line.split_ascii_whitespace().any(|w| w.starts_with(lines::LABEL)))
    {
        Format::Fasttext
    } else if options.delimiter.is_some()
        || options.text_column.is_some()
        || options.header == Some(true)
        || reading.needs_labels()
        || delimited::is_table(text, reading)
    {
        Format::Csv
    } else {
        Format::Lines
    }
}
