//! Users' files to examples: bytes are decoded and parsed into entries, which are cut into segments
//! and given their labels.

mod arff;
mod array;
mod channels;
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
mod parquet;
mod reading;
mod segments;
mod steps;
mod table;
mod targets;
mod tree;
mod ts;
mod workbook;

use std::path::Path;

use hssm_core::files;

use self::entry::{check_not_numbers, check_same_kind};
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
    let expected = Expected { channels: model.channels(), schema: model.schema().clone() };
    dataset(path.as_ref(), Reading::new(options, Purpose::Asking, model.labels(), Some(expected)))
}

fn dataset(path: &Path, mut reading: Reading) -> Result<Dataset> {
    let name = files::input_name(path);
    let mut data = examples(path, &mut reading).map_err(|error| error.in_file(name))?;

    reading.notes.extend(reading.filled.note());
    data.notes = reading.notes.iter().map(|note| format!("{}: {note}", name.display())).collect();
    (data.schema, data.left_out) = (reading.schema, reading.left_out);
    Ok(data)
}

fn examples(path: &Path, reading: &mut Reading) -> Result<Dataset> {
    segments::check_flags(&reading.options)?;
    reading.label_file = label_file::read(reading)?;

    let mut entries =
        if path.is_dir() { folder::read(path, reading) } else { file::read(path, reading) }?;
    check_size(entries.len(), 0)?;
    check_same_kind(&entries)?;
    check_not_numbers(&entries, reading)?;

    // A file of labels has one for each recording, or else one for each segment.
    label_file::attach_if_fitting(&mut entries, reading);
    let mut entries = segments::cut(entries, reading)?;
    label_file::attach(&mut entries, reading)?;
    targets::dataset(entries, reading)
}
