use std::path::PathBuf;

use clap::builder::{BoolishValueParser, RangedU64ValueParser};

use crate::{Missing, TableLayout, Task};

/// How to read a file. Whatever is left unset is worked out from the file.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The column that holds the input: a name, or a number counted from 1
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    pub text_column: Option<String>,

    /// The column that holds the label: a name, a number counted from 1, or `none`; for several labels, a
    /// list of columns of 0 and 1
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    pub label_column: Option<String>,

    /// The labels of a file that has none: one a line, or a .npy array
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub labels: Option<PathBuf>,

    /// What the labels are; a model knows its own. `train` sets this from --task
    #[arg(skip)]
    pub task: Option<Task>,

    /// In a table with one sample a row, the column that tells recordings apart
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    pub group_column: Option<String>,

    /// The columns that hold samples, by name or number, such as x,y,z or 3-8
    #[arg(long, value_name = "A,B,C", help_heading = HEADING)]
    pub channels: Option<String>,

    /// Cut recordings into examples of N samples; each has the label of its last sample
    #[arg(long, value_name = "N", value_parser = count(), help_heading = HEADING)]
    pub segment: Option<usize>,

    /// Start one such example every N samples [default: --segment]
    #[arg(long, value_name = "N", value_parser = count(), help_heading = HEADING)]
    pub hop: Option<usize>,

    /// What becomes of a gap inside a series [default: refuse]
    #[arg(long, help_heading = HEADING)]
    pub missing: Option<Missing>,

    /// What one row of a table holds, where its contents don't tell
    #[arg(long, help_heading = HEADING)]
    pub layout: Option<TableLayout>,

    /// Whether an array has the shape [examples, channels, steps], as in aeon and sktime
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), num_args = 0..=1,
        default_missing_value = "yes", hide_possible_values = true, help_heading = HEADING)]
    pub channels_first: Option<bool>,

    /// The sheet of a workbook: a name, or a number counted from 1
    #[arg(long, value_name = "SHEET", help_heading = HEADING)]
    pub sheet: Option<String>,

    /// The format, where neither the name nor the contents tell it
    #[arg(long, help_heading = HEADING)]
    pub format: Option<Format>,

    /// The text encoding, such as utf-8, utf-16le, windows-1252 or shift_jis
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    pub encoding: Option<String>,

    /// The character between columns, `tab` or `space`
    #[arg(long, value_name = "CHARACTER", value_parser = delimiter, help_heading = HEADING)]
    pub delimiter: Option<char>,

    /// Whether the first row names the columns
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(),
        hide_possible_values = true, help_heading = HEADING)]
    pub header: Option<bool>,

    /// Whether double quotes enclose fields, or are part of the text
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(),
        hide_possible_values = true, help_heading = HEADING)]
    pub quoted: Option<bool>,

    /// The number of lines to skip above the table
    #[arg(long, value_name = "N", help_heading = HEADING)]
    pub skip_lines: Option<usize>,

    /// The decimal mark of numbers in a table
    #[arg(long, help_heading = HEADING)]
    pub decimal: Option<Decimal>,
}

const HEADING: &str = "Reading files";

/// A file format.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A table with commas, semicolons or bars between columns
    Csv,
    /// A table with tabs between columns
    Tsv,
    /// JSON Lines, one JSON array of records, or a data frame from pandas
    Jsonl,
    /// Apache Parquet
    Parquet,
    /// Lines with a `__label__` word
    Fasttext,
    /// One text a line
    Lines,
    /// A UCR/UEA time series file
    Ts,
    /// A NumPy array of shape (examples, steps, features)
    Npy,
    /// A safetensors file with a tensor of that shape
    Safetensors,
    /// Weka's ARFF
    Arff,
    /// An Excel or OpenDocument workbook
    Workbook,
}

/// The mark between the whole part of a number and its fraction.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

fn count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..)
}

fn delimiter(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "give one character, or `tab`"),
    }
}
