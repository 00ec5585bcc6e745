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
///
/// A gap is an empty cell, `NaN`, `NA`, `N/A`, `null` or `?`. In arrays, `.ts` files and wide tables, steps
/// of only gaps at the end are padding, and are removed. Filling draws a straight line across any other
/// gap, holds the nearest value at either end, and gives a note. A stream can't look ahead, and so
/// repeats the step before.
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
///
/// # Long tables, as loggers write them
///
/// ```text
/// time,x,y,z,activity
/// 1700000000050,0.153,-0.829,8.795,walk
/// 1700000000100,-0.383,-0.861,9.139,walk
/// ```
///
/// The channels are the numeric columns that are no time, group or label. Rows are read in the file's
/// order, with a note if a numeric time goes back.
///
/// 1. Rows with the same values in the group columns are one *recording*, even if others stand between
///    them. A new one starts where the time returns to its first value.
/// 2. With a `segment` of N, each N samples of a recording are an example, with the label of the last.
/// 3. Without it, each run of one label is an example. In a regression, each recording is.
///
/// # Wide tables
///
/// A row is a whole series. Beside numbered columns such as `t0` and `t1`, any other is left out, and
/// `x0`…`x9`, `y0`…`y9` are two channels. With no names, the label is the first or the last column.
///
/// # Telling them apart
///
/// A label *lasts* if it keeps its value for four rows on average. Where this table says "asks", the
/// layout must be given.
///
/// | the columns | the label | reading |
/// | --- | --- | --- |
/// | One of numbers; or names such as `x`, `ch1` or `temperature`; or other names and a time | lasts | long |
/// | The same | keeps changing | asks |
/// | Any others | keeps changing | wide |
/// | Other names, and no time | lasts | long if each row follows smoothly from the one above, or else asks |
/// | Numbered steps, or no names | lasts | long if there is a time and rows follow smoothly; asks if there are other signs of a recording; or else wide |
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
