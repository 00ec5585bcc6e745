//! What the reader of every format gives: examples, each with its labels and its place in the file.

use std::fmt::Display;

use super::reading::Reading;
use super::{decode, number};
use crate::files::excerpt::excerpt;
use crate::{Error, Example, Origin, Place, Result, Samples, TableLayout};

/// An example as a reader found it.
pub(super) struct Entry {
    pub origin: Origin,
    pub example: Example,
    /// As the file spells them.
    pub labels: Vec<String>,
}

impl Entry {
    /// An empty label is no label.
    pub fn new(place: Place, example: Example, label: &str) -> Self {
        let labels = Vec::from_iter((!label.is_empty()).then(|| label.into()));
        Self { origin: place.into(), example, labels }
    }
}

impl Place {
    pub(super) fn error(self, problem: impl Display) -> Error {
        match self {
            Self::Line(line) => Error::at(line, problem.to_string()),
            Self::Row(_) => Error::invalid(format!("{self}: {problem}")),
        }
    }
}

impl Origin {
    pub(super) fn error(&self, problem: impl Display) -> Error {
        match self.file {
            Some(_) => Error::invalid(format!("{self}: {problem}")),
            None => self.place.error(problem),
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
        Some(odd) => Err(odd.origin.error(format!(
            "found {}, but {} has {}; all examples must be alike",
            kind(odd),
            first.origin,
            kind(first)
        ))),
        None => Ok(()),
    }
}

/// Fails if a model would be trained on measurements as if they were words.
pub(super) fn check_not_numbers(entries: &[Entry], reading: &Reading) -> Result<()> {
    if !reading.is_training() || reading.options.layout == Some(TableLayout::Text) {
        return Ok(());
    }
    let is_numbers = |entry: &&Entry| entry.example.text().is_some_and(number::is_mostly_numbers);
    let mut numbers = entries.iter().filter(is_numbers);
    match numbers.next() {
        Some(first) if 5 * (numbers.count() + 1) > 4 * entries.len() => Err(first.origin.error(format!(
            "the texts are numbers, such as {}; to read them as samples, save them in plain columns \
             and name those with --channels, or pass --layout text if they are words",
            excerpt(first.example.text().unwrap_or_default())
        ))),
        _ => Ok(()),
    }
}

/// Space around a text means nothing, so that every format gives the same example.
pub(super) fn text_example(text: &str) -> Example {
    let text = decode::normalised(text);
    Example::Text(text.trim_matches(|c: char| c.is_ascii_whitespace() || c == '\0').into())
}
