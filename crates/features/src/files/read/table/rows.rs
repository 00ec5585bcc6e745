//! Turns each row of a table into an example and its labels.

use std::collections::HashMap;

use super::cells::{Cell, Record, Steps, Table};
use super::columns::Choice;
use crate::files::excerpt::excerpt;
use crate::files::read::entry::{Entry, text_example};
use crate::files::read::known::key;
use crate::files::read::number::{self, Numbers, is_missing, value_of};
use crate::files::read::reading::Reading;
use crate::files::read::tree::{Tree, without_nan};
use crate::{Example, Origin, Result};

/// Each row has a text in this column.
pub(super) fn texts(
    table: &Table,
    choice: &Choice,
    at: usize,
    reading: &mut Reading,
) -> Result<Vec<Entry>> {
    entries(table, choice, |record| match record.other(at) {
        Some(_) => side_by_side(record, &[at], reading),
        None => Ok(text_example(record.field(at))),
    })
}

/// Each row has a list in each of these columns.
pub(super) fn lists(
    table: &Table,
    choice: &Choice,
    columns: &[usize],
    reading: &mut Reading,
) -> Result<Vec<Entry>> {
    entries(table, choice, |record| side_by_side(record, columns, reading))
}

/// Each row has a step in each column of each channel.
pub(super) fn wide(
    table: &Table,
    choice: &Choice,
    channels: &[Vec<usize>],
    reading: &mut Reading,
) -> Result<Vec<Entry>> {
    let mut numbers = numbers(table, &channels.concat(), reading);
    entries(table, choice, |record| series(record, channels, &mut numbers, reading))
}

fn entries(
    table: &Table,
    choice: &Choice,
    mut example: impl FnMut(&Record) -> Result<Example>,
) -> Result<Vec<Entry>> {
    let mut groups = Groups::default();
    let entry = |record: Record| {
        let origin =
            Origin { group: groups.number(&record, &choice.groups), ..record.place.into() };
        Ok(Entry { origin, labels: labels(table, &record, choice)?, example: example(&record)? })
    };
    table.records().map(entry).collect()
}

/// The decimal mark is judged from all rows before any is parsed.
pub(super) fn numbers(table: &Table, columns: &[usize], reading: &Reading) -> Numbers {
    let mut numbers = Numbers::new(reading.options.decimal, table.dialect.delimiter);
    for record in table.records() {
        if numbers.observe(columns.iter().map(|&at| record.text(at))) {
            break;
        }
    }
    numbers
}

/// Numbers the values of the first of some columns.
#[derive(Default)]
pub(super) struct Groups(HashMap<String, usize>);

impl Groups {
    pub fn number(&mut self, record: &Record, columns: &[usize]) -> Option<usize> {
        let next = self.0.len();
        Some(*self.0.entry(key(record.text(*columns.first()?))).or_insert(next))
    }
}

/// The labels of a row. Each of several columns says whether the row has the label that is its name.
pub(super) fn labels(table: &Table, record: &Record, choice: &Choice) -> Result<Vec<String>> {
    let columns = &choice.labels[..];
    let &[at] = columns else {
        let marked = |&at: &usize| match &*key(record.text(at)) {
            "1" | "true" | "yes" => Some(
                Ok(table.heading().name(at).to_string())
                    .map(|name| if name.is_empty() { format!("column {}", at + 1) } else { name }),
            ),
            "0" | "false" | "no" | "" => None,
            other => Some(Err(record
                .error(at, format!("a column of one label holds 0 or 1, not {}", excerpt(other))))),
        };
        return columns.iter().filter_map(marked).collect();
    };

    match record.other(at) {
        None => Ok(vec![record.text(at).into()]),
        Some(Cell::Absent) => Ok(Vec::new()),
        Some(Cell::Words(words)) => Ok(words.clone()),
        Some(Cell::Steps(Steps { width: 1, values })) if choice.has_marks => Ok((0..values.len())
            .filter(|&place| values[place] == 1.0)
            .map(|place| place.to_string())
            .collect()),
        Some(Cell::Steps(Steps { width: 1, values })) => {
            Ok(values.iter().map(f32::to_string).collect())
        }
        Some(_) => Err(record.error(at, "a label must be a word, a number or a list of those")),
    }
}

/// An example whose channels are lists, side by side.
fn side_by_side(record: &Record, columns: &[usize], reading: &mut Reading) -> Result<Example> {
    let list = |&at: &usize| steps(record, at).map_err(|problem| record.error(at, problem));
    let lists = columns.iter().map(list).collect::<Result<Vec<_>>>()?;
    let length = |steps: &Steps| steps.values.len() / steps.width;
    if let Some((odd, &at)) =
        lists.iter().zip(columns).find(|(steps, _)| length(steps) != length(&lists[0]))
    {
        return Err(record.error(
            at,
            format!("found {} steps, and the first channel has {}", length(odd), length(&lists[0])),
        ));
    }

    let step = |at: usize| {
        lists.iter().flat_map(move |steps| &steps.values[at * steps.width..][..steps.width])
    };
    let values = (0..length(&lists[0])).flat_map(step).copied().collect();
    let width = lists.iter().map(|steps| steps.width).sum();
    reading
        .samples(width, values, record.place)
        .map_err(|problem| record.error(columns[0], problem))
}

/// The series in a cell, which a CSV spells as `[1, 2]` or `1 2`.
fn steps(record: &Record, at: usize) -> Result<Steps, String> {
    match record.other(at) {
        Some(Cell::Steps(Steps { width, values })) => {
            return Ok(Steps { width: *width, values: values.clone() });
        }
        Some(Cell::Words(words)) if words.is_empty() => return Err("the list has no step".into()),
        Some(Cell::Words(words)) => {
            return Err(format!("step 1 holds {}, not a number", excerpt(&words[0])));
        }
        Some(Cell::Unusable(problem)) => return Err(problem.clone()),
        Some(_) => return Err("missing; --text-column names another".into()),
        None => {}
    }
    let text = record.text(at);
    if let Ok(Tree::List(items)) = serde_json::from_str(&without_nan(text)) {
        return Steps::from_list(&items);
    }
    let values = number::items(text).map(|item| value_of(item).map(|value| value as f32));
    match values.collect::<Option<Vec<_>>>() {
        Some(values) if !values.is_empty() && !text.starts_with("[[") => {
            Ok(Steps { width: 1, values })
        }
        _ => Err(format!("expected a list of numbers, found {}", excerpt(text))),
    }
}

/// An example with one value in each cell. Empty or NaN cells at the end pad a short series.
fn series(
    record: &Record,
    channels: &[Vec<usize>],
    numbers: &mut Numbers,
    reading: &mut Reading,
) -> Result<Example> {
    let step = |step: usize| channels.iter().map(move |columns| columns[step]);
    let last = (0..channels[0].len())
        .rposition(|at| step(at).any(|at| !is_missing(record.text(at))))
        .unwrap_or(0);

    let missing = reading.schema.missing;
    let parse = |at: usize| {
        numbers.sample(record.text(at), missing).map_err(|problem| record.error(at, problem))
    };
    let values = (0..=last).flat_map(step).map(parse).collect::<Result<_>>()?;
    reading
        .samples(channels.len(), values, record.place)
        .map_err(|problem| record.place.error(problem))
}
