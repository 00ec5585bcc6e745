//! Gives each class one spelling, and checks that no example lacks its label.

use std::collections::BTreeMap;
use std::path::Path;

use super::entry::Entry;
use super::known::{key, tidy};
use super::limits::MAX_BYTES;
use super::reading::Reading;
use super::{decode, names, npy};
use crate::files::excerpt::excerpt;
use crate::{Error, Example, ReadOptions, Result};

/// Splits entries into examples and, if all have one, labels.
pub(super) fn attach(
    mut entries: Vec<Entry>,
    reading: &mut Reading,
) -> Result<(Vec<Example>, Option<Vec<String>>)> {
    let mut labels = match &reading.options.labels {
        Some(path) => {
            from_file(path, entries.len(), reading).map_err(|error| error.in_file(path))?
        }
        None if names::labels_unwanted(reading.options) => vec![String::new(); entries.len()],
        None => entries.iter_mut().map(|entry| std::mem::take(&mut entry.label)).collect(),
    };
    labels.iter_mut().for_each(|label| *label = tidy(label));
    let any = labels.iter().any(|label| !label.is_empty());
    let unlabelled = labels.iter().position(String::is_empty).map(|at| entries[at].place);
    let keep = match (unlabelled, reading.training) {
        (Some(place), true) if any => {
            return Err(place.error("the label is empty; fill it in, or remove the row"));
        }
        (Some(_), true) => {
            return Err(Error::invalid(
                "found no labels; name their column with --label-column, or their file with --labels",
            ));
        }
        (Some(place), false) => {
            reading
                .notes
                .extend(any.then(|| format!("{place} has no label, so accuracy isn't measured")));
            false
        }
        (None, _) if reading.known.labels.is_empty() => {
            unify(&mut labels, &entries, &mut reading.notes);
            true
        }
        (None, _) => respell(&mut labels, &entries, reading),
    };
    Ok((entries.into_iter().map(|entry| entry.example).collect(), keep.then_some(labels)))
}

/// Gives labels that differ only in case, or as 1 and 1.0 do, their most common spelling.
fn unify(labels: &mut [String], entries: &[Entry], notes: &mut Vec<String>) {
    let mut classes: BTreeMap<String, Vec<(String, Vec<usize>)>> = BTreeMap::new();
    for (spelling, rows) in spellings(labels) {
        classes.entry(key(&spelling)).or_default().push((spelling, rows));
    }
    let mut found = Vec::new();
    for spellings in classes.values_mut() {
        spellings.sort_by_key(|(_, rows)| (std::cmp::Reverse(rows.len()), rows[0]));
        let (usual, rows) = &spellings[0];
        for (odd, rows) in &spellings[1..] {
            let place = entries[rows[0]].place;
            found.push(format!("read the label {} ({place}) as {}", excerpt(odd), excerpt(usual)));
            rows.iter().for_each(|&row| labels[row].clone_from(usual));
        }
        // Likely a typo, or a row of totals.
        if spellings.len() == 1 && rows.len() == 1 && labels.len() >= 10 {
            found.push(format!("only {} has the label {}", entries[rows[0]].place, excerpt(usual)));
        }
    }
    report(found, notes);
}

/// Spells labels as the model does, and tells whether any is the model's.
fn respell(labels: &mut [String], entries: &[Entry], reading: &mut Reading) -> bool {
    let (mut found, mut any) = (Vec::new(), false);
    let spellings = spellings(labels);
    // Among other classes, as in ratings from 1 to 5, a 1 doesn't mean positive.
    let two_classes = spellings.keys().all(|label| reading.known.has(label));
    for (label, rows) in &spellings {
        match reading.known.find(label).filter(|known| two_classes || key(known) == key(label)) {
            Some(known) => {
                any = true;
                if known != label {
                    found.push(format!("read the label {} as {}", excerpt(label), excerpt(known)));
                    rows.iter().for_each(|&row| labels[row] = known.into());
                }
            }
            None => found.push(format!(
                "the model has no label {} ({}), so its rows count as wrong",
                excerpt(label),
                entries[rows[0]].place
            )),
        }
    }
    if !any {
        found = vec![format!(
            "its labels, such as {}, aren't the model's, such as {}, so accuracy isn't measured",
            excerpt(&labels[0]),
            excerpt(&reading.known.labels[0])
        )];
    }
    report(found, &mut reading.notes);
    any
}

/// The rows that have each spelling.
fn spellings(labels: &[String]) -> BTreeMap<String, Vec<usize>> {
    let mut rows: BTreeMap<String, Vec<usize>> = BTreeMap::new();
    for (row, label) in labels.iter().enumerate() {
        rows.entry(label.clone()).or_default().push(row);
    }
    rows
}

fn report(found: Vec<String>, notes: &mut Vec<String>) {
    const SHOWN: usize = 5;
    let more = found.len().saturating_sub(SHOWN);
    notes.extend(found.into_iter().take(SHOWN));
    notes.extend((more > 0).then(|| format!("and {more} more such labels")));
}

fn from_file(path: &Path, count: usize, reading: &mut Reading) -> Result<Vec<String>> {
    let bytes = hssm_core::files::read_input(path, MAX_BYTES)?;
    let labels = if bytes.starts_with(npy::MAGIC) {
        npy::parse(&bytes)?.labels()?
    } else {
        let options =
            ReadOptions { encoding: reading.options.encoding.clone(), ..Default::default() };
        let text = decode::all(&bytes, &options, &mut reading.notes)?;
        let lines = text.lines().map(|line| line.trim().trim_matches('"'));
        let mut lines: Vec<String> =
            lines.filter(|line| !line.is_empty()).map(Into::into).collect();
        if lines.len() == count + 1 && names::is_label(&lines[0], reading.options) {
            lines.remove(0);
        }
        lines
    };
    if labels.len() != count {
        let found = labels.len();
        return Err(Error::invalid(format!("found {found} labels for {count} examples")));
    }
    Ok(labels)
}
