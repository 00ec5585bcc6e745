//! Users' files to examples: bytes are decoded and parsed into entries, which are cut into segments
//! and given their labels.
//!
//! The rules are written down for users on [`ReadOptions`], [`Format`](crate::Format),
//! [`TableLayout`](crate::TableLayout) and [`Missing`](crate::Missing).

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
mod idle;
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
use self::idle::Idle;
use self::limits::check_size;
pub use self::lines::read_lines;
use self::reading::{Expected, Purpose, Reading};
pub use self::steps::read_steps;
use crate::{Dataset, Encoder, Example, ReadOptions, Result, Samples, Schema};

/// Reads a file or a folder to train on, whose examples must all have labels. The path `-` is
/// standard input.
///
/// [`ReadOptions`] says what is worked out from the file, and [`Format`](crate::Format) what it may be.
pub fn read_labelled(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Dataset> {
    of_path(path.as_ref(), options, Reading::new(options, Purpose::Training, &[], None))?.checked()
}

/// Reads more labelled examples in the way that `first` was read, with its channels in its order.
pub fn read_like(
    path: impl AsRef<Path>,
    options: &ReadOptions,
    first: &Dataset,
) -> Result<Dataset> {
    of_path(path.as_ref(), options, like(options, first))?.checked()
}

/// [`read_labelled`] of one file, and [`read_like`] of a second. `validation_labels` are to that what
/// `options.labels` are to the first.
///
/// The two may be of different formats, so a flag need suit only one of them.
pub fn read_with_validation(
    path: &Path,
    validation: &Path,
    validation_labels: Option<&Path>,
    options: &ReadOptions,
) -> Result<(Dataset, Dataset)> {
    let mut first = of_path(path, options, Reading::new(options, Purpose::Training, &[], None))?;

    let options = &ReadOptions { labels: validation_labels.map(Into::into), ..options.clone() };
    let second = of_path(validation, options, like(options, &first.data))?;

    first.idle.retain(|idle| second.idle.iter().any(|other| other.flag == idle.flag));
    Ok((first.checked()?, second.data))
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
    let reading = Reading::new(options, Purpose::Asking, known_labels, None);
    of_path(path.as_ref(), options, reading)?.checked()
}

/// Reads a file or a folder for a model, with or without labels.
///
/// A model remembers its label, group and channel columns, its layout, `segment`, `hop`, `missing` and
/// `channels_first`, so a file like that of training needs no option. Named channels are found in any
/// order, case or unit. If the model or the file has no names, columns are taken in their order, and
/// a note says which.
pub fn read_for(path: impl AsRef<Path>, options: &ReadOptions, model: &Encoder) -> Result<Dataset> {
    of_path(path.as_ref(), options, asking(options, model))?.checked()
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
    of_source(name.as_ref(), options, asking(options, model), read)?.checked()
}

/// What a file holds, and the flags that had no part in reading it.
struct Found<'a> {
    name: &'a Path,
    data: Dataset,
    idle: Vec<Idle>,
}

impl Found<'_> {
    /// Refuses or notes each idle flag.
    fn checked(mut self) -> Result<Dataset> {
        for idle in &self.idle {
            let note = idle.verdict().map_err(|error| error.in_file(self.name))?;
            self.data.notes.push(format!("{}: {note}", self.name.display()));
        }
        Ok(self.data)
    }
}

fn like(options: &ReadOptions, first: &Dataset) -> Reading<'static> {
    let channels = first.examples.first().and_then(Example::samples).map(Samples::width);
    let schema = Schema { task: first.task(), ..first.schema.clone() };
    Reading::new(options, Purpose::Training, &[], Some(Expected { channels, schema }))
}

fn asking<'a>(options: &ReadOptions, model: &'a Encoder) -> Reading<'a> {
    let expected = Expected { channels: model.channels(), schema: model.schema().clone() };
    Reading::new(options, Purpose::Asking, model.labels(), Some(expected))
}

fn of_path<'a>(path: &'a Path, given: &ReadOptions, reading: Reading) -> Result<Found<'a>> {
    of_source(path, given, reading, if path.is_dir() { folder::read } else { file::read })
}

fn of_source<'a>(
    path: &'a Path,
    given: &ReadOptions,
    mut reading: Reading,
    read: impl FnOnce(&Path, &mut Reading) -> Result<Vec<Entry>>,
) -> Result<Found<'a>> {
    let name = files::input_name(path);
    let mut data = examples(&mut reading, |reading| read(path, reading))
        .map_err(|error| error.in_file(name))?;
    let idle = idle::find(given, &reading, &data);

    reading.notes.extend(reading.filled.note());
    data.notes = reading.notes.iter().map(|note| format!("{}: {note}", name.display())).collect();
    (data.schema, data.left_out) = (reading.schema, reading.left_out);
    Ok(Found { name, data, idle })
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
