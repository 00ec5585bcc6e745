//! Flags that are *idle*: the file gives them nothing to do, as a CSV gives `--sheet`.
//!
//! Such a flag shows that the file is not what its user thinks, so it is refused. One that release
//! 0.1.0 had gets a note instead, since scripts may pass it.

use super::names;
use super::reading::{Purpose, Reading};
use crate::{Dataset, Error, Format, ReadOptions, Result, TableLayout, Task};

/// The reading flags of release 0.1.0 that can be idle.
const RELEASED: [&str; 8] = [
    "--text-column",
    "--label-column",
    "--encoding",
    "--delimiter",
    "--header",
    "--quoted",
    "--skip-lines",
    "--decimal",
];

/// A flag that changed nothing in one reading.
pub(super) struct Idle {
    pub flag: &'static str,
    /// It follows the flag in a sentence.
    cause: &'static str,
}

impl Idle {
    /// The note to give, or else the refusal.
    pub fn verdict(&self) -> Result<String> {
        let Self { flag, cause } = self;
        if RELEASED.contains(flag) {
            Ok(format!("{flag} {cause}, so it is ignored"))
        } else {
            Err(Error::invalid(format!("{flag} {cause}; drop it")))
        }
    }
}

/// Those of the `given` flags that had no part in reading `data`. What a model remembers is not given.
pub(super) fn find(given: &ReadOptions, reading: &Reading, data: &Dataset) -> Vec<Idle> {
    use Format::{Arff, Csv, Fasttext, Jsonl, Lines, Npy, Parquet, Safetensors, Ts, Tsv, Workbook};

    // A folder may have files of several formats, and a flag need suit only one.
    let is_any = |formats: &[Format]| formats.iter().any(|format| reading.formats.contains(format));
    let is_delimited = is_any(&[Csv, Tsv]);
    let is_table = is_delimited || is_any(&[Workbook, Jsonl, Parquet, Arff]);
    let has_parts = is_table || is_any(&[Safetensors]);
    let is_decoded = is_delimited || is_any(&[Jsonl, Arff, Fasttext, Lines, Ts]);

    let is_text = data.examples.iter().any(|example| example.text().is_some());
    let has_decimals = reading.schema.layout.is_some() || reading.task() == Task::Regress;
    let names_labels = given.label_column.is_some() && !names::labels_unwanted(given);
    let is_other_layout = |layout| match layout {
        TableLayout::Text => !is_text,
        _ => reading.schema.layout != Some(layout) && !reading.is_matrix,
    };

    let of_columns = "names a column, and this format has none";
    let of_fields = "is for CSV and TSV, and this is neither";
    let flags = [
        ("--text-column", given.text_column.is_some() && !has_parts, of_columns),
        ("--label-column", names_labels && !has_parts, of_columns),
        (
            "--label-column",
            names_labels && has_parts && is_text && given.labels.is_some(),
            "gives way to --labels",
        ),
        ("--group-column", given.group_column.is_some() && !is_table, of_columns),
        (
            "--group-column",
            given.group_column.is_some() && is_text && reading.purpose == Purpose::Asking,
            "groups texts only for training",
        ),
        (
            "--missing",
            given.missing.is_some() && is_text,
            "is for numeric series, and this is text",
        ),
        (
            "--layout",
            given.layout.is_some_and(is_other_layout),
            "says what a row of a table holds, and this file has no such rows",
        ),
        (
            "--channels-first",
            given.channels_first.is_some() && !is_any(&[Npy, Safetensors]),
            "is for NumPy and safetensors arrays, and this is neither",
        ),
        (
            "--channels-first",
            given.channels_first == Some(true) && !reading.schema.channels_first,
            "is for an array of three dimensions",
        ),
        (
            "--sheet",
            given.sheet.is_some() && !is_any(&[Workbook]),
            "is for a workbook, and this is none",
        ),
        (
            "--encoding",
            given.encoding.is_some() && !is_decoded && given.labels.is_none(),
            "is for files of text, and this one is binary",
        ),
        (
            "--skip-lines",
            given.skip_lines.is_some() && !is_decoded && !is_any(&[Workbook]),
            "counts lines, and this format has none",
        ),
        ("--delimiter", given.delimiter.is_some() && !is_delimited, of_fields),
        ("--quoted", given.quoted.is_some() && !is_delimited, of_fields),
        (
            "--header",
            given.header.is_some() && !is_delimited && !is_any(&[Workbook, Lines]),
            "is for a first row of names, and this format has none",
        ),
        (
            "--decimal",
            given.decimal.is_some() && !has_decimals,
            "is for columns of numbers, and none is read",
        ),
    ];
    let idle = flags.into_iter().filter(|&(_, is_idle, _)| is_idle);
    idle.map(|(flag, _, cause)| Idle { flag, cause }).collect()
}
