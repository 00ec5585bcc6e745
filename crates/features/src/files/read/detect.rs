//! Which format a file is in.

use std::path::Path;

use super::dialect::Body;
use super::lines;
use super::reading::{Purpose, Reading};
use super::tree::without_nan;
use crate::{Error, Format, ReadOptions, Result};

/// Files that people pass by mistake: how each starts, and what to do.
const UNREADABLE: &[(&[u8], &str)] = &[
    (b"\x1F\x8B", "compressed with gzip; unpack it, or pipe it in and give - as the file"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd; unpack it first"),
    (b"\xFD7zXZ", "compressed with xz; unpack it first"),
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
    #[doc(hidden)]
    pub fn by_extension(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "csv" => Some(Self::Csv),
            "tsv" | "tab" => Some(Self::Tsv),
            "jsonl" | "ndjson" | "json" => Some(Self::Jsonl),
            "ts" => Some(Self::Ts),
            "parquet" => Some(Self::Parquet),
            "npy" => Some(Self::Npy),
            "safetensors" => Some(Self::Safetensors),
            "arff" => Some(Self::Arff),
            "xlsx" | "xlsm" | "xlsb" | "xls" | "ods" => Some(Self::Workbook),
            _ => None,
        }
    }
}

/// The format that the first `bytes` of a file show, or else its name.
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
        _ if bytes.starts_with(b"PAR1\x15") => Some(Format::Parquet),
        _ if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") => {
            Some(Format::Workbook)
        }
        _ if bytes.starts_with(b"\x93NUMPY") => Some(Format::Npy),
        _ if bytes.get(4..10) == Some(b"\0\0\0\0{\"") => return Ok(Some(Format::Safetensors)),
        // Instruments often give plain text the name of a workbook.
        Some(Format::Workbook) => None,
        named => named,
    };
    match UNREADABLE.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        Some((_, what)) => Err(Error::invalid(format!("this is {what}"))),
        None => Ok(format),
    }
}

/// The format of a text whose name says nothing, such as a `.txt` file or standard input. In a
/// folder, a file of prose has none: it is one text.
pub(super) fn by_text(text: &str, reading: &Reading) -> Option<Format> {
    let filled = || text.lines().map(str::trim).filter(|line| !line.is_empty());
    let start = || filled().take(200);
    let is_record = |json: &str| match serde_json::from_str(&without_nan(json)) {
        Ok(serde_json::Value::Object(_)) => true,
        Ok(serde_json::Value::Array(items)) => !items.is_empty(),
        _ => false,
    };
    let mut settings = filled().take_while(|line| line.starts_with(['@', '#', '%']));
    let first = start().next().unwrap_or_default();
    let (options, body) = (&reading.options, Body::new(text));
    let is_numeric = || !reading.expects_text() && body.is_numeric();

    if reading.purpose == Purpose::Member {
        (reading.expected_channels().is_some() || is_numeric()).then_some(Format::Csv)
    } else if is_record(first) || first.starts_with(['[', '{']) && is_record(text) {
        Some(Format::Jsonl)
    } else if settings.clone().any(|line| line.eq_ignore_ascii_case("@data")) {
        let is_attribute =
            |line: &str| line.get(..10).is_some_and(|tag| tag.eq_ignore_ascii_case("@attribute"));
        Some(if settings.any(is_attribute) { Format::Arff } else { Format::Ts })
    } else if start().any(|line| line.split_ascii_whitespace().any(|w| w.starts_with(lines::LABEL)))
    {
        Some(Format::Fasttext)
    } else if options.delimiter.is_some()
        || options.text_column.is_some()
        || options.channels.is_some()
        || options.header == Some(true)
        || reading.needs_labels()
        || body.is_table(reading)
        || (reading.is_training() || reading.expected.is_some()) && is_numeric()
    {
        Some(Format::Csv)
    } else {
        Some(Format::Lines)
    }
}
