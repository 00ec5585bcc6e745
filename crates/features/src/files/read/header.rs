//! Finds the row that names a table's columns, if there is one.

use std::collections::{HashMap, HashSet};

use super::fields::{Dialect, Row, most_common};
use super::names;
use super::number::{is_missing, is_number, looks_numeric, value_of};
use super::reading::Reading;
use crate::files::excerpt::excerpt;
use crate::{Error, Result};

/// The most rows that a title may take.
pub(super) const MAX_TITLE: usize = 20;
/// Above numbers it may take more, since there is no doubt where those start.
const MAX_PREAMBLE: usize = 120;
/// The rows that tell which columns hold numbers.
const SAMPLE: usize = 200;

/// The top of a table, as indices among its rows that aren't blank.
pub(super) struct Top {
    pub header: Option<usize>,
    /// The first row of data. A row of units may stand between the two.
    pub data: usize,
    /// R writes no name above the names of its rows.
    pub lacks_index: bool,
}

pub(super) fn locate(rows: &[Row], reading: &mut Reading) -> Result<Top> {
    let below = |header: usize| Top { header: Some(header), data: header + 1, lacks_index: false };
    if reading.options.header == Some(false) {
        return Ok(Top { header: None, data: 0, lacks_index: false });
    }
    if let Some(header) = (0..rows.len().min(MAX_TITLE + 1)).find(|&at| lacks_index(&rows[at..])) {
        return Ok(Top { lacks_index: true, ..below(header) });
    }
    let top = above_numbers(rows, reading);
    if let Some(top) = top.filter(|top| top.header.is_some() || reading.options.header.is_none()) {
        return Ok(top);
    }
    Ok(above_words(rows, reading)?.map_or(Top { header: None, data: 0, lacks_index: false }, below))
}

/// The names in a header, without the marks that NumPy and PhysioNet put around them.
pub(super) fn names(header: &Row, lacks_index: bool, dialect: Dialect) -> Vec<String> {
    let mut names = Vec::from_iter(header.fields.iter().map(|name| name.trim().trim_matches('\'')));
    match names[0].strip_prefix('#') {
        Some("") if dialect.delimiter == ' ' && names.len() > 1 => drop(names.remove(0)),
        Some(name) if !name.is_empty() => names[0] = name.trim_start(),
        _ => {}
    }
    lacks_index.then_some("").into_iter().chain(names).map(Into::into).collect()
}

pub(super) fn usual_width(rows: &[Row]) -> usize {
    most_common(rows.iter().filter(|row| !row.is_blank()).map(|row| row.fields.len()))
}

/// Whether the first row names all columns but the first, which numbers or names the rows.
fn lacks_index(rows: &[Row]) -> bool {
    let [header, first, ..] = rows else { return false };
    let (width, below) = (header.fields.len(), &rows[1..rows.len().min(SAMPLE)]);
    let is_names = header.filled().count() == width
        && (width > 1 || header.quotes.enclosed)
        && !header.fields[0].starts_with('#')
        && header.filled().all(|(_, name)| !is_number(name));
    let is_wider = |row: &Row| row.fields.len() == width + 1;
    if !is_names || !below.iter().all(is_wider) || below.iter().all(|row| row.used() <= width) {
        return false;
    }

    let index = HashSet::<&str>::from_iter(column(below, 0));
    let is_numbered = index.iter().all(|name| name.parse::<u64>().is_ok());
    let is_named = header.quotes.enclosed
        && first.quotes.enclosed
        && first.filled().any(|(_, value)| is_number(value));
    // A title has words between its spaces, which R would have quoted.
    let is_title =
        !header.quotes.enclosed && !header.filled().any(|(_, name)| names::is_usual(name));
    index.len() == below.len() && (is_numbered && !(is_title && below.len() < 3) || is_named)
}

/// The top of a table that is mostly numbers: all is title, header or units until they start.
fn above_numbers(rows: &[Row], reading: &Reading) -> Option<Top> {
    let body = &rows[(rows.len() / 2).min(MAX_PREAMBLE)..];
    let body = &body[..body.len().min(SAMPLE)];
    let (width, full) = (most_common(body.iter().map(Row::used)), usual_width(body));
    let is_numeric = |&at: &usize| {
        let values = Vec::from_iter(column(body, at).filter(|value| !is_missing(value)));
        2 * values.iter().filter(|value| looks_numeric(value)).count() > values.len()
    };
    let numeric = Vec::from_iter((0..width).filter(is_numeric));
    let is_prose = |at: usize| {
        column(body, at).any(|value| value.split_whitespace().count() > 3 && !names::is_date(value))
    };
    if numeric.is_empty()
        || (0..width).any(is_prose)
        || 2 * numeric.len() <= width && !has_fractions(body, &numeric)
    {
        return None;
    }

    let is_data = |row: &Row| {
        let values = numeric.iter().filter_map(|&at| row.fields.get(at)).map(|field| field.trim());
        let (numbers, words): (Vec<_>, Vec<_>) = values
            .filter(|value| !value.is_empty())
            .partition(|value| looks_numeric(value) || is_missing(value));
        let fits = row.fields.len() == full || row.used() == width;
        let starts_with_number = row.fields.first().is_some_and(|field| is_number(field));
        (fits && numbers.len() > words.len() || starts_with_number && words.is_empty())
            && !is_numbering(row, &numeric, reading)
    };
    let data = rows.iter().take(MAX_PREAMBLE + 1).position(is_data)?;

    // A title may be padded to the table's width, but doesn't fill it.
    let is_full = |at: &usize| {
        let row = &rows[*at];
        let marks = usize::from(row.fields[0] == "#");
        (width..=full.max(width)).contains(&(row.used() - marks))
            && 2 * row.filled().count() > width
            || row.fields.len() == full
                && numeric
                    .iter()
                    .all(|&at| row.fields.get(at).is_some_and(|name| !name.trim().is_empty()))
    };
    let header = match data.checked_sub(1) {
        Some(last) if last > 0 && is_full(&(last - 1)) && are_units(&rows[last]) => Some(last - 1),
        last => last.filter(is_full),
    };
    Some(Top { header, data, lacks_index: false })
}

fn has_fractions(rows: &[Row], columns: &[usize]) -> bool {
    columns.iter().any(|&at| column(rows, at).any(|value| value.contains(['.', ','])))
}

/// Whether a row of numbers only counts the columns, as in `,0,1,2`, or gives their times, as in
/// `label,0.0,0.5,1.0`.
fn is_numbering(row: &Row, numeric: &[usize], reading: &Reading) -> bool {
    let is_name = |(at, name): (usize, &str)| {
        let heads_numbers = numeric.contains(&at) && names::is_usual(name) && !is_missing(name);
        !is_number(name)
            && (heads_numbers || names::is_label(name, &reading.options) && name.len() > 1)
    };
    let numbers = Vec::from_iter(row.filled().filter_map(|(_, name)| value_of(name)));
    let rises = numbers.len() > 1 && numbers.is_sorted_by(|a, b| a < b);
    let has_odd_word = row
        .filled()
        .any(|(at, name)| numeric.contains(&at) && !is_number(name) && !is_missing(name));
    let counts_all =
        row.filled().zip(0..).all(|((_, name), n)| name.parse() == Ok(n)) && numbers.len() > 3;
    let has_index = row.fields[0].trim().is_empty();
    rises && row.filled().any(is_name)
        || numbers_steps(row) && (has_odd_word || has_index || counts_all)
}

/// Whether a row under the header says `s`, `m/s²` or `(mV)`.
fn are_units(row: &Row) -> bool {
    2 * row.filled().filter(|(_, unit)| names::is_unit(unit)).count() > row.filled().count()
        && !row.filled().any(|(_, name)| names::fold(name) == "x")
}

/// The header of a table of texts.
fn above_words(rows: &[Row], reading: &mut Reading) -> Result<Option<usize>> {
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
        row.filled().any(|(_, name)| names::is_input(name, &reading.options))
            && row.filled().any(|(_, name)| names::is_label(name, &reading.options))
            && row.filled().count() > 1
    })
}

/// A header that is recognised by its names. One usual name alone could also be a short text, so
/// its row has to start a block and look unlike the rows below.
pub(super) fn named(rows: &[Row], reading: &Reading) -> Option<usize> {
    let is_usual = |(_, name): (usize, &str)| {
        names::is_input(name, &reading.options) || names::is_label(name, &reading.options)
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
