//! The labels that `--labels` gives in a file of their own.

use std::path::Path;

use super::entry::Entry;
use super::limits::MAX_BYTES;
use super::number::is_number;
use super::reading::Reading;
use super::{decode, names, npy};
use crate::{Error, ReadOptions, Result, Task};

pub(super) fn read(reading: &mut Reading) -> Result<Option<Vec<String>>> {
    let Some(path) = reading.options.labels.clone() else { return Ok(None) };
    lines(&path, reading).map(Some).map_err(|error| error.in_file(&path))
}

fn lines(path: &Path, reading: &mut Reading) -> Result<Vec<String>> {
    let bytes = hssm_core::files::read_input(path, MAX_BYTES)?;
    if bytes.starts_with(npy::MAGIC) {
        return npy::parse(&bytes)?.labels();
    }
    let options = ReadOptions { encoding: reading.options.encoding.clone(), ..Default::default() };
    let text = decode::all(&bytes[..], bytes.len(), &options, &mut reading.notes)?;

    // Among several labels, an empty line is an example that has none.
    let keeps_empty = reading.task() == Task::MultiLabel;
    let lines = text.lines().map(|line| line.trim().trim_matches('"'));
    Ok(lines.filter(|line| keeps_empty || !line.is_empty()).map(Into::into).collect())
}

/// Takes the labels, if there are `count` of them below any header.
pub(super) fn take(count: usize, reading: &mut Reading) -> Option<Vec<String>> {
    let lines = reading.label_file.as_ref()?;
    let has_header = lines.len() == count + 1
        && (names::is_label(&lines[0], &reading.options)
            || !is_number(&lines[0]) && count > 1 && lines[1..].iter().all(|line| is_number(line)));
    let mut lines = reading.label_file.take_if(|lines| lines.len() == count || has_header)?;
    Some(lines.split_off(usize::from(has_header)))
}

pub(super) fn attach_if_fitting(entries: &mut [Entry], reading: &mut Reading) {
    for (label, entry) in take(entries.len(), reading).into_iter().flatten().zip(entries) {
        entry.labels = vec![label];
    }
}

/// Fails if the labels have not found their examples by now.
pub(super) fn attach(entries: &mut [Entry], reading: &mut Reading) -> Result<()> {
    attach_if_fitting(entries, reading);
    let Some((labels, path)) = reading.label_file.as_ref().zip(reading.options.labels.as_ref())
    else {
        return Ok(());
    };
    let problem = format!("found {} labels for {} examples", labels.len(), entries.len());
    Err(Error::invalid(problem).in_file(path))
}
