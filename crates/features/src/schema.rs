//! What a model remembers of the data that it was trained on.

use serde::{Deserialize, Serialize};

/// What is predicted for each example.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "files", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Task {
    /// One class
    #[default]
    Classify,
    /// A number
    Regress,
    /// Any number of labels
    MultiLabel,
}

/// What becomes of a gap inside a series.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "files", derive(clap::ValueEnum))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Missing {
    /// It is an error
    #[default]
    Refuse,
    /// It is filled in from its neighbours
    Fill,
}

/// What one row of a table holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "files", derive(clap::ValueEnum))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TableLayout {
    /// One sample, with a column for each channel
    Long,
    /// One series, with a column for each step
    Wide,
    /// One text, even if it looks like numbers
    Text,
}

/// How a file was read, so that another of its layout needs no flag.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Schema {
    /// What its labels were taken for.
    pub task: Task,
    /// What a row held, if it was a table of numbers.
    pub layout: Option<TableLayout>,
    /// The number of columns in that table.
    pub columns: usize,
    /// The channels in the order of a step's values; empty if the file didn't tell them apart.
    pub channels: Vec<Column>,
    /// The columns that told recordings apart.
    pub groups: Vec<Column>,
    /// The columns of the labels.
    pub labels: Vec<Column>,
    /// The samples in each example that was cut from a recording.
    pub segment: Option<usize>,
    /// The samples from the start of one such example to that of the next.
    pub hop: Option<usize>,
    /// What became of gaps.
    pub missing: Missing,
    /// Whether an array had its channels before its steps.
    pub channels_first: bool,
}

impl Schema {
    /// The names of the channels, if all have one.
    pub fn channel_names(&self) -> Option<Vec<&str>> {
        let names = Vec::from_iter(self.channels.iter().map(|column| column.name.as_str()));
        (!names.is_empty() && !names.contains(&"")).then_some(names)
    }
}

/// A column of a file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Column {
    /// Empty if the file had no header.
    pub name: String,
    /// Counted from 1.
    pub number: usize,
}
