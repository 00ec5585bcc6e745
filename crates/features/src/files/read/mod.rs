//! Users' files to examples: bytes are decoded, parsed into entries, and their labels tidied.

mod array;
mod columns;
mod decode;
mod delimited;
mod detect;
mod entry;
mod fields;
mod header;
mod json;
mod known;
mod labels;
mod limits;
mod lines;
mod names;
mod notes;
mod npy;
mod number;
mod parquet;
mod reading;
mod rows;
mod steps;
mod table;
mod ts;

use std::path::Path;

use hssm_core::files;

use self::entry::{Entry, check_same_kind};
use self::known::Known;
use self::limits::{MAX_BYTES, check_size};
pub use self::lines::read_lines;
use self::reading::Reading;
pub use self::steps::read_steps;
use crate::{Dataset, Format, ReadOptions, Result};

/// Reads a file to train on, whose examples must all have labels. The path `-` is standard input.
pub fn read_labelled(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Dataset> {
    let known = Known::new(&[]);
    dataset(path.as_ref(), Reading { options, known, training: true, notes: Vec::new() })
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
    dataset(path.as_ref(), Reading { options, known, training: false, notes: Vec::new() })
}

fn dataset(path: &Path, mut reading: Reading) -> Result<Dataset> {
    let name = files::input_name(path);
    let read =
        entries(path, &mut reading).and_then(|entries| labels::attach(entries, &mut reading));
    let (examples, labels) = read.map_err(|error| error.in_file(name))?;

    let notes = reading.notes.iter().map(|note| format!("{}: {note}", name.display())).collect();
    Ok(Dataset { examples, labels, notes })
}

/// Hands the file to the reader of its format.
fn entries(path: &Path, reading: &mut Reading) -> Result<Vec<Entry>> {
    let bytes = files::read_input(path, MAX_BYTES)?;
    let entries = match detect::by_name_or_magic(path, &bytes, reading.options)? {
        Some(Format::Parquet) => parquet::read(bytes, reading)?,
        Some(Format::Npy) => npy::read(&bytes)?,
        Some(Format::Safetensors) => array::read_safetensors(&bytes, reading.options)?,
        format => {
            let text = decode::all(&bytes, reading.options, &mut reading.notes)?;
            drop(bytes);
            match format.unwrap_or_else(|| detect::by_text(&text, reading)) {
                Format::Jsonl => json::read(&text, reading)?,
                Format::Ts => ts::read(&text, reading)?,
                Format::Fasttext => lines::read_fasttext(&text, reading)?,
                Format::Lines => lines::read_plain(&text, reading),
                format => delimited::read(&text, format == Format::Tsv, reading)?,
            }
        }
    };

    check_size(entries.len(), 0)?;
    check_same_kind(&entries)?;
    Ok(entries)
}
