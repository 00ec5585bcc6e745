//! Finds the row that names a table's columns, if there is one.

use std::collections::HashMap;

use super::fields::{Row, most_common};
use super::names;
use super::number::is_number;
use super::reading::Reading;
use crate::files::excerpt::excerpt;
use crate::{Error, Result};

/// The most rows that a title may take.
pub(super) const MAX_TITLE: usize = 20;
const SAMPLE: usize = 10_000;

/// The index of the header among rows that aren't blank.
pub(super) fn locate(rows: &[Row], reading: &mut Reading) -> Result<Option<usize>> {
    let rows = &rows[..rows.len().min(SAMPLE)];
    let first = first_full(rows);
    match (reading.options.header, named(rows, reading)) {
        (Some(false), _) => return Ok(None),
        (_, Some(at)) => return Ok(Some(at)),
        (Some(true), None) => return Ok(Some(first)),
        (None, None) => {}
    }
    let start = excerpt(rows[first].filled().next().unwrap_or_default().1);
    let found = match after_gap(rows).find(|&at| heads_numbers(&rows[at..], reading)) {
        Some(at) => Some(at),
        None if rows[first].fields.len() == 1 => {
            if is_short(&rows[first]) {
                let note =
                    format!("read {start} as an example, not as a header (--header yes skips it)");
                reading.notes.push(note);
            }
            None
        }
        None => {
            let unsure = || {
                let problem =
                    format!("{start} may be a header or an example; pass --header yes or no");
                Error::at(rows[first].line, problem)
            };
            is_header(&rows[first..], reading).ok_or_else(unsure)?.then_some(first)
        }
    };
    if let Some(line) = found.map(|at| rows[at].line) {
        reading.notes.push(format!("read line {line} as the header (--header no keeps it)"));
    }
    Ok(found)
}

/// A row that names both an input and a label is a header, whatever stands above it.
pub(super) fn names_both(rows: &[Row], reading: &Reading) -> Option<usize> {
    rows.iter().take(MAX_TITLE + 1).position(|row| {
        row.filled().any(|(_, name)| names::is_input(name, reading.options))
            && row.filled().any(|(_, name)| names::is_label(name, reading.options))
            && row.filled().count() > 1
    })
}

/// A header that is recognised by its names. One usual name alone could also be a short text, so
/// its row has to start a block and look unlike the rows below.
pub(super) fn named(rows: &[Row], reading: &Reading) -> Option<usize> {
    let is_usual = |(_, name): (usize, &str)| {
        names::is_input(name, reading.options) || names::is_label(name, reading.options)
    };
    let is_header = |&at: &usize| {
        rows.get(at).is_some_and(|row| {
            row.filled().any(is_usual)
                && (numbers_steps(row) || !holds_data(row, &rows[at + 1..], reading))
        })
    };
    // With one column, a title is as wide as the data, and only the plainest name tells them apart.
    let plainest = |row: &Row| matches!(&row.fields[..], [name] if names::INPUT[0].contains(&&*names::fold(name)));
    let under_title = rows.iter().take(3).position(plainest);
    let starts = || [first_full(rows), 0].into_iter().chain(after_gap(rows)).chain(under_title);
    names_both(rows, reading).or_else(|| starts().find(is_header))
}

/// Whether a row's numbers count up, as in `label,0,1,2`.
fn numbers_steps(row: &Row) -> bool {
    let numbers: Vec<u64> = row.filled().filter_map(|(_, name)| name.parse().ok()).collect();
    numbers.len() > 1 && numbers[0] <= 1 && numbers.iter().zip(numbers[0]..).all(|(&a, b)| a == b)
}

/// The first row that is as wide as most and has more in it than a title.
fn first_full(rows: &[Row]) -> usize {
    let width = most_common(rows.iter().map(Row::used));
    let is_full = |row: &Row| row.used() >= width && row.filled().count() >= width.min(2);
    rows.iter().take(MAX_TITLE + 1).position(is_full).unwrap_or(0)
}

/// The first row after an empty one, if that comes early enough to end a title.
fn after_gap(rows: &[Row]) -> impl Iterator<Item = usize> {
    let has_gap = |pair: &[Row]| pair[1].line > pair[0].line + 1 && !pair[0].quotes.multiline;
    rows.windows(2).take(MAX_TITLE).position(has_gap).map(|at| at + 1).into_iter()
}

/// Whether the first row, whose names aren't known, is a header. `None` if there is no telling.
fn is_header(rows: &[Row], reading: &Reading) -> Option<bool> {
    let (row, below) = rows.split_first()?;
    // pandas numbers the columns that have no names.
    let counts_up = row.filled().zip(0..).all(|((_, name), n)| name.parse() == Ok(n));
    let above_words = |(at, _)| column(below, at).any(|value| !is_number(value));
    if counts_up && (row.filled().count() > 3 || row.used() > 1 && row.filled().any(above_words)) {
        return Some(row.filled().count() > 1);
    }
    if heads_numbers(rows, reading) {
        return Some(true);
    }
    if below.is_empty() || holds_data(row, below, reading) || !is_short(row) {
        return Some(false);
    }
    let heads_labels = |(at, _)| {
        let mut counts = HashMap::new();
        column(below, at).for_each(|value| *counts.entry(value).or_insert(0) += 1);
        let strange = counts.iter().filter(|&(value, &n)| n == 1 && !reading.known.has(value));
        !counts.is_empty() && 10 * strange.count() < below.len()
    };
    row.filled().any(heads_labels).then_some(true)
}

/// Whether the first row has a word on top of a column of numbers, and no data.
fn heads_numbers(rows: &[Row], reading: &Reading) -> bool {
    rows.split_first().is_some_and(|(row, below)| {
        let numeric =
            |(at, _)| column(below, at).next().is_some() && column(below, at).all(is_number);
        row.filled().count() > 1 && row.filled().any(numeric) && !holds_data(row, below, reading)
    })
}

/// Whether a row has a number, one of the model's labels, or a value that comes again below it.
fn holds_data(row: &Row, below: &[Row], reading: &Reading) -> bool {
    let others = || below.iter().filter(|other| !other.filled().eq(row.filled()));
    row.filled().any(|(at, value)| {
        let repeats = |other: &Row| other.fields.get(at).is_some_and(|field| field.trim() == value);
        is_number(value) || reading.known.has(value) || others().any(repeats)
    })
}

fn is_short(row: &Row) -> bool {
    let words = if row.fields.len() == 1 { 1 } else { 3 };
    row.filled().all(|(_, name)| name.len() <= 40 && name.split_whitespace().count() <= words)
}

fn column<'a>(rows: &'a [Row], at: usize) -> impl Iterator<Item = &'a str> {
    rows.iter().filter_map(move |row| Some(row.fields.get(at)?.trim())).filter(|v| !v.is_empty())
}
