//! A folder with a folder for each class, and in those a file for each recording or text.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use walkdir::{DirEntry, WalkDir};

use super::entry::{Entry, text_example};
use super::file;
use super::limits::{MAX_BYTES, check_size, too_large};
use super::reading::{Expected, Purpose, Reading};
use crate::files::excerpt::{excerpt, list};
use crate::{Error, Place, ReadOptions, Result, Samples};

/// What operating systems and archivers leave in folders, beside names that start with a dot.
const LITTER: [&str; 4] = ["thumbs.db", "desktop.ini", "__macosx", "__pycache__"];
/// Many files may have much the same to say.
const MAX_NOTES: usize = 8;

pub(super) fn read(folder: &Path, reading: &mut Reading) -> Result<Vec<Entry>> {
    let files = members(folder, reading)?;
    let options = ReadOptions { labels: None, segment: None, hop: None, ..reading.options.clone() };
    let (mut entries, mut said, mut empty) = (Vec::new(), HashSet::new(), Vec::new());
    let mut expected = reading.expected.clone();

    for path in &files {
        let mut member = Reading::new(&options, Purpose::Member, &[], expected.clone());
        member.options.segment = None;
        let name: Arc<str> = path.to_string_lossy().into();
        let mut found = match file::read(&folder.join(path), &mut member) {
            Err(Error::Empty) => {
                empty.push((entries.len(), path));
                continue;
            }
            found => found.map_err(|error| error.in_file(&folder.join(path)))?,
        };
        member.formats.iter().for_each(|&format| reading.found(format));
        reading.is_matrix |= member.is_matrix;
        for entry in &mut found {
            (entry.origin.file, entry.origin.group) = (Some(name.clone()), None);
            entry.labels = Vec::from_iter(class(path));
        }

        let new = member.notes.drain(..).chain(member.filled.note());
        let new = new.filter(|note| said.len() < MAX_NOTES && said.insert(note.clone()));
        reading.notes.extend(new.map(|note| format!("{name}: {note}")));

        // The first file names the channels, and the others may have them in any order.
        if entries.is_empty() {
            let channels =
                found.first().and_then(|entry| entry.example.samples()).map(Samples::width);
            (member.schema.segment, member.schema.hop) =
                (reading.schema.segment, reading.schema.hop);
            (reading.schema, reading.left_out) = (member.schema, member.left_out);
            expected.get_or_insert(Expected { channels, schema: reading.schema.clone() });
        }
        entries.append(&mut found);
        check_size(entries.len(), 0)?;
    }
    place_empty(&mut entries, &empty, reading);
    Ok(entries)
}

/// The files to read, in the order of their names, as paths inside the folder.
fn members(folder: &Path, reading: &mut Reading) -> Result<Vec<PathBuf>> {
    let walk = WalkDir::new(folder).min_depth(1).follow_links(true).sort_by_file_name();
    let (mut files, mut bytes) = (Vec::new(), 0);
    for found in walk.into_iter().filter_entry(|found| !is_hidden(found)) {
        let unreadable = |cause: walkdir::Error| Error::invalid(format!("cannot read it: {cause}"));
        let found = found.map_err(unreadable)?;
        if found.file_type().is_file() {
            bytes += found.metadata().map_err(unreadable)?.len();
            files.extend(found.path().strip_prefix(folder).map(PathBuf::from));
        }
        if bytes > MAX_BYTES {
            return Err(too_large());
        }
    }

    let (classed, loose): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|path| class(path).is_some());
    if classed.is_empty() && reading.needs_labels() {
        return Err(Error::invalid(
            "a folder to train on needs a folder for each class, with its examples as files",
        ));
    } else if classed.is_empty() {
        return Ok(loose);
    }
    check_not_splits(&classed)?;
    if !loose.is_empty() {
        let names = list(loose.iter().map(|path| excerpt(&path.to_string_lossy())));
        reading.notes.push(format!("left out the files that are in no class's folder: {names}"));
    }
    Ok(classed)
}

/// Archives often have the classes one level further down.
fn check_not_splits(files: &[PathBuf]) -> Result<()> {
    let classes = HashSet::<String>::from_iter(files.iter().filter_map(|path| class(path)));
    let has = |names: &[&str]| classes.iter().any(|class| names.contains(&&*class.to_lowercase()));
    if has(&["train", "training"]) && has(&["test", "testing", "val", "valid", "validation", "dev"])
    {
        return Err(Error::invalid(
            "its folders are splits of a data set, not classes; name one of them",
        ));
    }
    Ok(())
}

fn is_hidden(found: &DirEntry) -> bool {
    let name = found.file_name().to_string_lossy().to_lowercase();
    name.starts_with('.') || name.starts_with("~$") || LITTER.contains(&&*name)
}

/// The name of the outermost folder of a file.
fn class(path: &Path) -> Option<String> {
    Some(path.parent()?.iter().next()?.to_string_lossy().into())
}

/// An empty file is an empty text, but no recording.
fn place_empty(entries: &mut Vec<Entry>, empty: &[(usize, &PathBuf)], reading: &mut Reading) {
    if entries.first().is_some_and(|entry| entry.example.text().is_some()) {
        for &(at, path) in empty.iter().rev() {
            let mut entry =
                Entry::new(Place::Line(1), text_example(""), &class(path).unwrap_or_default());
            entry.origin.file = Some(path.to_string_lossy().into());
            entries.insert(at, entry);
        }
    } else if !empty.is_empty() {
        let names = list(empty.iter().map(|(_, path)| excerpt(&path.to_string_lossy())));
        reading.notes.push(format!("left out the files that have no sample: {names}"));
    }
}
