//! Gives each class one spelling.

use std::collections::BTreeMap;

use super::known::key;
use super::reading::Reading;
use crate::Origin;
use crate::files::excerpt::excerpt;

/// Spells labels as the model does, or else as most of them are. Tells whether they are of any use:
/// a model must know at least one. `origin` says where each label stands.
pub(super) fn spell<'a>(
    labels: &mut [String],
    origin: impl Fn(usize) -> &'a Origin,
    reading: &mut Reading,
) -> bool {
    if reading.known.labels.is_empty() {
        unify(labels, origin, &mut reading.notes);
        return true;
    }
    respell(labels, origin, reading)
}

/// Gives labels that differ only in case, or as 1 and 1.0 do, their most common spelling.
fn unify<'a>(labels: &mut [String], origin: impl Fn(usize) -> &'a Origin, notes: &mut Vec<String>) {
    let mut classes: BTreeMap<String, Vec<(String, Vec<usize>)>> = BTreeMap::new();
    for (spelling, rows) in spellings(labels) {
        classes.entry(key(&spelling)).or_default().push((spelling, rows));
    }
    let mut found = Vec::new();
    for spellings in classes.values_mut() {
        spellings.sort_by_key(|(_, rows)| (std::cmp::Reverse(rows.len()), rows[0]));
        let (usual, rows) = &spellings[0];
        for (odd, rows) in &spellings[1..] {
            let place = origin(rows[0]);
            found.push(format!("read the label {} ({place}) as {}", excerpt(odd), excerpt(usual)));
            rows.iter().for_each(|&row| labels[row].clone_from(usual));
        }
        // Likely a typo, or a row of totals.
        if spellings.len() == 1 && rows.len() == 1 && labels.len() >= 10 {
            found.push(format!("only {} has the label {}", origin(rows[0]), excerpt(usual)));
        }
    }
    report(found, notes);
}

/// Spells labels as the model does, and tells whether any is the model's.
fn respell<'a>(
    labels: &mut [String],
    origin: impl Fn(usize) -> &'a Origin,
    reading: &mut Reading,
) -> bool {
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
                origin(rows[0])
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
