//! Users' files to examples: bytes are decoded and parsed into entries, which are cut into segments
//! and given their labels.

mod arff;
mod array;
mod channels;
#[cfg(not(target_family = "wasm"))]
mod contain;
mod decode;
mod delimited;
mod detect;
mod dialect;
mod entry;
mod fields;
mod file;
mod folder;
mod frames;
mod gaps;
mod header;
mod json;
mod known;
mod label_file;
mod labels;
mod limits;
mod lines;
mod names;
mod notes;
mod npy;
mod number;
#[cfg(not(target_family = "wasm"))]
mod parquet;
mod reading;
mod segments;
mod steps;
mod table;
mod targets;
mod tree;
mod ts;
#[cfg(not(target_family = "wasm"))]
mod workbook;

use std::path::Path;

use hssm_core::files;

use self::entry::{Entry, check_not_numbers, check_same_kind};
use self::limits::check_size;
pub use self::lines::read_lines;
use self::reading::{Expected, Purpose, Reading};
pub use self::steps::read_steps;
use crate::{Dataset, Encoder, Example, ReadOptions, Result, Samples, Schema};

/// Reads a file or a folder to train on, whose examples must all have labels. The path `-` is
/// standard input.
pub fn read_labelled(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Dataset> {
    dataset(path.as_ref(), Reading::new(options, Purpose::Training, &[], None))
}

/// Reads more labelled examples in the way that `first` was read, with its channels in its order.
pub fn read_like(
    path: impl AsRef<Path>,
    options: &ReadOptions,
    first: &Dataset,
) -> Result<Dataset> {
    let channels = first.examples.first().and_then(Example::samples).map(Samples::width);
    let schema = Schema { task: first.task(), ..first.schema.clone() };
    let expected = Expected { channels, schema };
    dataset(path.as_ref(), Reading::new(options, Purpose::Training, &[], Some(expected)))
}

/// Reads a file to classify, with or without labels. The path `-` is standard input.
///
/// `known_labels` are the model's: they help to find the label column, and the file's labels take
/// their spelling. [`read_for`] uses all else that a model knows, too.
pub fn read(
    path: impl AsRef<Path>,
    options: &ReadOptions,
    known_labels: &[String],
) -> Result<Dataset> {
    dataset(path.as_ref(), Reading::new(options, Purpose::Asking, known_labels, None))
}

/// Reads a file or a folder for a model, with or without labels. Channels are found by name, and
/// what `options` leaves unset is as it was in training.
pub fn read_for(path: impl AsRef<Path>, options: &ReadOptions, model: &Encoder) -> Result<Dataset> {
    dataset(path.as_ref(), asking(options, model))
}

/// As [`read_for`], for the content of a file with this name.
pub fn read_bytes_for(
    name: &str,
    content: &[u8],
    options: &ReadOptions,
    model: &Encoder,
) -> Result<Dataset> {
    let read =
        |path: &Path, reading: &mut Reading| file::read_from(path, content, content.len(), reading);
    dataset_from(name.as_ref(), asking(options, model), read)
}

fn asking<'a>(options: &ReadOptions, model: &'a Encoder) -> Reading<'a> {
    let expected = Expected { channels: model.channels(), schema: model.schema().clone() };
    Reading::new(options, Purpose::Asking, model.labels(), Some(expected))
}

fn dataset(path: &Path, reading: Reading) -> Result<Dataset> {
    dataset_from(path, reading, if path.is_dir() { folder::read } else { file::read })
}

fn dataset_from(
    path: &Path,
    mut reading: Reading,
    read: impl FnOnce(&Path, &mut Reading) -> Result<Vec<Entry>>,
) -> Result<Dataset> {
    let name = files::input_name(path);
    let mut data = examples(&mut reading, |reading| read(path, reading))
        .map_err(|error| error.in_file(name))?;

    reading.notes.extend(reading.filled.note());
    data.notes = reading.notes.iter().map(|note| format!("{}: {note}", name.display())).collect();
    (data.schema, data.left_out) = (reading.schema, reading.left_out);
    Ok(data)
}

fn examples(
    reading: &mut Reading,
    read: impl FnOnce(&mut Reading) -> Result<Vec<Entry>>,
) -> Result<Dataset> {
    segments::check_flags(&reading.options)?;
    reading.label_file = label_file::read(reading)?;

    let mut entries = read(reading)?;
    check_size(entries.len(), 0)?;
    check_same_kind(&entries)?;
    check_not_numbers(&entries, reading)?;

    // A file of labels has one for each recording, or else one for each segment.
    label_file::attach_if_fitting(&mut entries, reading);
    let mut entries = segments::cut(entries, reading)?;
    label_file::attach(&mut entries, reading)?;
    targets::dataset(entries, reading)
}
