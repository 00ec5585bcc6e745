//! What the reader of every format gives: examples, each with its label and its place in the file.

use std::fmt::{self, Display};

use super::decode;
use crate::{Error, Example, Result, Samples};

/// An example as a reader found it. An empty label is no label.
pub(super) struct Entry {
    pub place: Place,
    pub example: Example,
    pub label: String,
}

/// A position in a file, counted from 1.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Line(usize),
    Row(usize),
}

impl Place {
    pub fn error(self, problem: impl Display) -> Error {
        match self {
            Self::Line(line) => Error::at(line, problem.to_string()),
            Self::Row(_) => Error::invalid(format!("{self}: {problem}")),
        }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Row(row) => write!(f, "row {row}"),
        }
    }
}

/// Fails unless there are entries, and all are text or all are samples of one width.
pub(super) fn check_same_kind(entries: &[Entry]) -> Result<()> {
    let width = |entry: &Entry| entry.example.samples().map(Samples::width);
    let kind =
        |entry| width(entry).map_or("text".into(), |width| format!("steps of width {width}"));
    let first = entries.first().ok_or(Error::Empty)?;
    match entries.iter().find(|entry| width(entry) != width(first)) {
        Some(odd) => Err(odd.place.error(format!(
            "found {}, but {} has {}; all examples must be alike",
            kind(odd),
            first.place,
            kind(first)
        ))),
        None => Ok(()),
    }
}

/// Space around a text means nothing, so that every format gives the same example.
pub(super) fn text_example(text: &str) -> Example {
    let text = decode::normalised(text);
    Example::Text(text.trim_matches(|c: char| c.is_ascii_whitespace() || c == '\0').into())
}
