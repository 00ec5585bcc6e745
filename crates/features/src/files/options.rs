use std::path::PathBuf;

use clap::builder::{BoolishValueParser, RangedU64ValueParser};

use crate::{Missing, TableLayout, Task};

/// How to read a file. Whatever is left unset is worked out from the file.
///
/// What is guessed or skipped is told in [`Dataset::notes`](crate::Dataset::notes). Where a file reads two
/// ways, the error names each reading and the flag that picks it. Each field here is the commands' flag of
/// that name. One that the file gives nothing to do, such as `sheet` for a CSV, is an error, or a note if
/// release 0.1.0 had it.
///
/// # Files as people save them
///
/// | in the file | what happens |
/// | --- | --- |
/// | A byte-order mark; UTF-16 with or without one | Read as it is |
/// | Bytes that aren't UTF-8 | Read as Windows-1252, with a note. A line that looks like another script needs `encoding` |
/// | LF, CRLF or CR | Each ends a line. U+0085 and U+2028 don't |
/// | Commas, semicolons, tabs, bars, aligning spaces, or Excel's `sep=` line | The delimiter that gives a known header wins, then the one with the most even rows |
/// | A title of up to 20 rows (120 above numbers), a row of units, empty rows, a repeated header | Skipped, with a note |
/// | A header that is one name short, as R writes it | The first column is an index |
/// | A `;` at the end of each row of numbers | It ends the row |
/// | No header, or unknown names | The first row is a header if it is unlike the rows below; a tiny file may need `header` |
/// | Quoted fields with line breaks or `""` | One field |
/// | Quotes in a TSV | Text, unless the rows only line up with quoting, or the file quotes as a CSV writer does. If both readings fit, a note says which was taken |
/// | A row with too many or too few fields | An error. Empty fields at the end of a row don't count |
/// | `1,5`, `1.234,5`, `1 234,5`, `1,234.5` | Numbers, with one decimal mark for the whole file. If nothing settles it, `1.234` is a fraction, and `1,234` needs `decimal` unless the delimiter is `;` |
/// | `(1.5)`, `1.5-`, `1.5 mV` | An error that names the cause |
/// | Compression | An error. Unpack it into a pipe, and give the path `-` |
///
/// A text loses the spaces around it, its accents are composed (NFC), and a no-break space becomes a
/// space. A row with an empty text is an example. A file with no example is an error.
///
/// # Columns
///
/// Names match in any case, with or without spaces and punctuation.
///
/// | role | names, in order of preference |
/// | --- | --- |
/// | input | `text`, `sentence`; then `review`, `comment`, `content`, `body`, `message`, `tweet`; then `document`, `question`, `phrase`, `utterance`, `input`; then `values`, `samples`, `series`, `sequence`, `features`, `steps` |
/// | label | `label`, `labels`; then `class`, `target`, `category`, `sentiment`, `polarity`, `intent`, `y`; then `activity`, `gesture` |
/// | time, which is left out | `idx`, `index`, `row`, `step`, `t`, `time`, `timestamp`, `date`, pandas's unnamed index, and any column of dates. If it rises, a name with a word such as `seconds` or `cycle` |
/// | group, which tells recordings apart and is left out | `subject`, `user`, `patient`, `trial`, `session`, `recording`, `device`, `unit` and the like, and a name that ends in `id` |
///
/// Without such names, the input is the one column of phrases or lists. The label is the one other
/// column that repeats its values, or in a file for a model the one that holds its labels. Two
/// candidates are an error that lists them, and a nearly empty column is no candidate. Texts that are
/// mostly numbers are refused for training.
///
/// # Labels
///
/// - Stray spaces are removed. `Good` and `good`, or `1`, `1.0` and `1.0e+00`, are one class under its
///   most common spelling, with a note. Labels of one or two characters keep their case.
/// - With no `task`, a `.ts` file with `@targetLabel` and an ARFF file with no nominal attribute are
///   regressions. A file is multi-label if an example has several, as `__label__` words or in a list.
///   More than ten different fractions, or a class such as `a|b` beside `a`, need a `task`.
/// - For [`Task::MultiLabel`], a cell may be `a|b`, `a,b`, `a;b`, `a b`, `['a', 'b']` or empty. With no
///   label column, each column of 0 and 1 is a label.
/// - Training needs a label on every row. A class with a single row gets a note, since it is often a
///   typo or a row of totals.
/// - A file for a model keeps its labels if every row has one, and at least one is the model's. For a
///   model of two classes, `0`/`1`, `neg`/`pos` and `negative`/`positive` stand for each other, with a note.
/// - Parquet from Hugging Face names its classes in its metadata. Those names replace the numbers,
///   unless the model was trained on the numbers, and `neg` and `pos` are spelled out.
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
    ///
    /// For a table with one sample a row, it may have a label for each row, each recording or each segment.
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub labels: Option<PathBuf>,

    /// What the labels are; a model knows its own. `train` sets this from --task
    #[arg(skip)]
    pub task: Option<Task>,

    /// In a table with one sample a row, the column that tells recordings apart
    ///
    /// It may be a list. The examples that share a value of the first are never on both sides of a split.
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    pub group_column: Option<String>,

    /// The columns that hold samples, by name or number, such as x,y,z or 3-8
    ///
    /// In a format with no columns, numbers pick channels, and names name them.
    #[arg(long, value_name = "A,B,C", help_heading = HEADING)]
    pub channels: Option<String>,

    /// Cut recordings into examples of N samples; each has the label of its last sample
    ///
    /// It cuts the series of every format. A shorter recording is left out, with a note.
    #[arg(long, value_name = "N", value_parser = count(), help_heading = HEADING)]
    pub segment: Option<usize>,

    /// Start one such example every N samples [default: --segment]
    #[arg(long, value_name = "N", value_parser = count(), help_heading = HEADING)]
    pub hop: Option<usize>,

    /// What becomes of a gap inside a series [default: refuse]
    ///
    /// A gap is an empty cell, NaN, NA, N/A, null or ?. Filling draws a straight line across it.
    #[arg(long, help_heading = HEADING)]
    pub missing: Option<Missing>,

    /// What one row of a table holds, where its contents don't tell
    ///
    /// --segment, --channels and --group-column imply long, unless the table is plainly wide.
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
///
/// | format | recognised by | one example is | its labels are |
/// | --- | --- | --- | --- |
/// | CSV, TSV | `.csv`, `.tsv`; a header, or regular or aligned columns | a row with a text, a list or a series; or many rows, as [`TableLayout`] says | in a column |
/// | workbook | its first bytes: `.xlsx`, `.xlsb`, `.xls`, `.ods` | the same, on the one sheet with cells | in a column |
/// | JSON Lines | `.jsonl`, `.ndjson`, `.json`; a first line of JSON | the same, with records as rows; or a string, or a list. pandas's `to_json` is read in any `orient` but `values` | under a key |
/// | Parquet | its first bytes | as in CSV | in a column |
/// | ARFF | `.arff`; an `@attribute` line | as in CSV, dense or sparse; or a relational attribute | the last attribute, or the only nominal one |
/// | fastText | a `__label__` word | a line | each `__label__NAME` in the line |
/// | lines | any other text | a line that isn't empty | in [`ReadOptions::labels`] |
/// | UCR, UEA, Monash | `.ts`; an `@data` line | a case, with any number of channels | after the last `:` |
/// | NumPy | its first bytes | a row of `[examples, steps, channels]` or `[examples, steps]` | in [`ReadOptions::labels`] |
/// | safetensors | its first bytes | the same, from the only such tensor | a tensor `[examples]` that is named like a label column |
///
/// **A folder** has a file for each example: one recording in any of these formats, or one text. Its
/// label is the name of its outermost folder. Hidden files are left out, and so are files beside the
/// classes' folders. The first recording names the channels, and the others may have them in any order.
/// A folder for a model need have no classes.
///
/// **Numeric examples** of one file have the same number of channels, and may differ in length. A flat
/// list has one channel, and lists under `x`, `y` and `z` are three. A CSV may hold a list in a cell, as
/// `[0.1, 0.3]` or `0.1 0.3`. Times are dropped, so steps count as evenly spaced.
///
/// ```json
/// {"values": [[0.1, 9.8], [0.3, 9.7], [0.2, 9.9]], "label": "walking"}
/// ```
///
/// **Arrays** hold floats of 16 to 64 bits or integers, in either byte order and in C or Fortran order,
/// and are read as 32-bit floats. In a folder, or with [`TableLayout::Long`], `[steps, channels]` is one
/// recording.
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
