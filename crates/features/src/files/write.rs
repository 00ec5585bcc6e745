//! Tables of results.
//!
//! They are in UTF-8, and replace a file only when they are complete. In CSV and TSV, a text that starts
//! with `=`, `+`, `-` or `@` gets a `'` in front, so that a spreadsheet doesn't run it.

use std::io::{self, Write};
use std::path::Path;

use hssm_core::files::{Draft, Role};
use serde_json::Value;

use crate::{Error, Result};

/// Fails unless [`write_table`] knows the path's extension, so that it can fail before the work.
pub fn check_table_path(path: &Path) -> Result<()> {
    delimiter(path).map(drop)
}

/// Writes a `.csv`, `.tsv` or `.jsonl` file, all or nothing.
pub fn write_table(
    path: &Path,
    header: &[&str],
    rows: impl IntoIterator<Item = Vec<Value>>,
) -> Result<()> {
    let delimiter = delimiter(path)?;
    let mut draft = Draft::new(path, Role::Output)?;
    let written = match delimiter {
        Some(delimiter) => write_delimited(&mut draft, delimiter, header, rows),
        None => write_json_lines(&mut draft, header, rows),
    };
    written.map_err(|cause| hssm_core::Error::Io { action: "write", path: path.into(), cause })?;
    Ok(draft.commit(true)?)
}

/// The byte between columns, or `None` for JSON Lines.
fn delimiter(path: &Path) -> Result<Option<u8>> {
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        _ if path.is_dir() => Err(Error::invalid("this is a folder; name a file").in_file(path)),
        Some("csv") => Ok(Some(b',')),
        Some("tsv") => Ok(Some(b'\t')),
        Some("jsonl") => Ok(None),
        _ => Err(Error::invalid("the name must end in .csv, .tsv or .jsonl").in_file(path)),
    }
}

fn write_delimited(
    output: impl Write,
    delimiter: u8,
    header: &[&str],
    rows: impl IntoIterator<Item = Vec<Value>>,
) -> io::Result<()> {
    let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(output);
    writer.write_record(header.iter().map(|&name| cell(name.into())))?;
    for row in rows {
        writer.write_record(row.into_iter().map(cell))?;
    }
    writer.flush()
}

fn cell(value: Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) if is_formula(&text) => format!("'{text}"),
        Value::String(text) => text,
        other => other.to_string(),
    }
}

/// A signed number, such as the label -1, is no formula and keeps its spelling.
fn is_formula(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@'])
        && !text.parse::<f64>().is_ok_and(f64::is_finite)
}

fn write_json_lines(
    mut output: impl Write,
    header: &[&str],
    rows: impl IntoIterator<Item = Vec<Value>>,
) -> io::Result<()> {
    for row in rows {
        // Joined here, since serde_json's map would sort the keys.
        let field = |(&name, value)| format!("{}:{value}", Value::from(name));
        let fields: Vec<String> = header.iter().zip(row).map(field).collect();
        writeln!(output, "{{{}}}", fields.join(","))?;
    }
    Ok(())
}
