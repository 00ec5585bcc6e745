//! Users' files to examples: bytes are decoded, parsed into entries, and their labels tidied.

mod array;
mod columns;
mod decode;
mod delimited;
mod detect;
mod fields;
mod header;
mod json;
mod labels;
mod lines;
mod names;
mod npy;
mod number;
mod parquet;
mod steps;
mod table;
mod ts;

use std::fmt::{self, Display};
use std::path::Path;

use hssm_core::files;

use self::labels::Known;
pub use self::lines::read_lines;
pub use self::steps::read_steps;
use crate::{Dataset, Error, Example, Format, ReadOptions, Result};

const MAX_BYTES: u64 = 2 << 30;
const MAX_ROWS: usize = 10_000_000;
const MAX_CELLS: usize = 100_000_000;

/// Reads a file to train on, whose examples must all have labels. The path `-` is standard input.
pub fn read_labelled(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Dataset> {
    Reading { options, known: Known::new(&[]), training: true, notes: Vec::new() }
        .run(path.as_ref())
}

/// Reads a file to classify, with or without labels. The path `-` is standard input.
///
/// `known_labels` are the model's: they help to find the label column, and the file's labels take
/// their spelling.
pub fn read(
    path: impl AsRef<Path>,
    options: &ReadOptions,
    known_labels: &[String],
) -> Result<Dataset> {
    let known = Known::new(known_labels);
    Reading { options, known, training: false, notes: Vec::new() }.run(path.as_ref())
}

/// What every format's reader needs to know, and what it has to tell.
struct Reading<'a> {
    options: &'a ReadOptions,
    known: Known<'a>,
    training: bool,
    notes: Vec<String>,
}

/// An example as a reader found it. An empty label is no label.
struct Entry {
    place: Place,
    example: Example,
    label: String,
}

/// A position in a file, counted from 1.
#[derive(Clone, Copy)]
enum Place {
    Line(usize),
    Row(usize),
}

impl Reading<'_> {
    fn run(mut self, path: &Path) -> Result<Dataset> {
        let name = files::input_name(path);
        let entries = self.entries(path);
        let read = entries.and_then(|entries| labels::attach(entries, &mut self));
        let (examples, labels) = read.map_err(|error| error.in_file(name))?;
        let notes = self.notes.iter().map(|note| format!("{}: {note}", name.display())).collect();
        Ok(Dataset { examples, labels, notes })
    }

    fn entries(&mut self, path: &Path) -> Result<Vec<Entry>> {
        let bytes = files::read_input(path, MAX_BYTES)?;
        let entries = match detect::by_name_or_magic(path, &bytes, self.options)? {
            Some(Format::Parquet) => parquet::read(bytes, self)?,
            Some(Format::Npy) => npy::read(&bytes)?,
            Some(Format::Safetensors) => array::read_safetensors(&bytes, self.options)?,
            format => {
                let text = decode::all(&bytes, self.options, &mut self.notes)?;
                drop(bytes);
                match format.unwrap_or_else(|| detect::by_text(&text, self)) {
                    Format::Jsonl => json::read(&text, self)?,
                    Format::Ts => ts::read(&text, self)?,
                    Format::Fasttext => lines::read_fasttext(&text, self)?,
                    Format::Lines => lines::read_plain(&text, self),
                    format => delimited::read(&text, format == Format::Tsv, self)?,
                }
            }
        };
        check_size(entries.len(), 0)?;
        check_same_kind(&entries)?;
        Ok(entries)
    }

    /// Whether the file itself has to supply labels.
    fn needs_labels(&self) -> bool {
        self.training && self.options.labels.is_none()
    }

    /// Records that the given lines were passed over.
    fn skipped(&mut self, what: &str, lines: &[usize]) {
        self.notes.extend(skip_note(what, lines.len(), lines.first().copied()));
    }
}

fn skip_note(what: &str, count: usize, first: Option<usize>) -> Option<String> {
    first.map(|first| match count {
        1 => format!("skipped line {first} ({what})"),
        _ => format!("skipped {count} lines ({what}), the first at line {first}"),
    })
}

fn check_size(rows: usize, cells: usize) -> Result<()> {
    if rows > MAX_ROWS || cells > MAX_CELLS { Err(too_large()) } else { Ok(()) }
}

fn too_large() -> Error {
    Error::invalid(format!(
        "the input is over the limit of {} GiB, {MAX_ROWS} rows or {MAX_CELLS} cells; split it",
        MAX_BYTES >> 30
    ))
}

fn check_same_kind(entries: &[Entry]) -> Result<()> {
    let width = |entry: &Entry| entry.example.samples().map(crate::Samples::width);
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
fn text_example(text: &str) -> Example {
    let text = decode::normalised(text);
    Example::Text(text.trim_matches(|c: char| c.is_ascii_whitespace() || c == '\0').into())
}

impl Place {
    fn error(self, problem: impl Display) -> Error {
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
