//! Where in a user's files an example came from.

use std::fmt::{self, Display};
use std::ops::Range;
use std::sync::Arc;

/// A position in a file, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A line of a text file.
    Line(usize),
    /// A record of any other.
    Row(usize),
}

/// The source of an example. It prints as `line 5`, or as `walk/3.csv, line 2`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Origin {
    /// Where it starts.
    pub place: Place,
    /// The file, if a folder was read.
    pub file: Option<Arc<str>>,
    /// Examples of one subject, session or machine have the same number.
    pub group: Option<usize>,
    /// The part of a recording that it was cut from.
    pub window: Option<Window>,
}

/// Some consecutive samples of a recording.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Window {
    /// Windows of one recording have the same number.
    pub recording: usize,
    /// Counted from 0.
    pub samples: Range<usize>,
}

impl Window {
    /// So many `samples` of the `recording` with that number.
    pub fn new(recording: usize, samples: Range<usize>) -> Self {
        Self { recording, samples }
    }
}

impl From<Place> for Origin {
    fn from(place: Place) -> Self {
        Self { place, file: None, group: None, window: None }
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

impl Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.file {
            Some(file) => write!(f, "{file}, {}", self.place),
            None => self.place.fmt(f),
        }
    }
}
