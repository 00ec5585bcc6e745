//! Picks a table's input and label columns: by flag, then by name, then by what they hold.

use std::collections::HashSet;

use super::names::{self, Names};
use super::number::is_number;
use super::reading::Reading;
use super::table::{Cell, Table, cell};
use crate::files::excerpt::excerpt;
use crate::{Error, Result};

const SAMPLE: usize = 2000;

pub(super) enum Input {
    Column(usize),
    /// Numeric columns, each one step of the row's example.
    Series(Vec<usize>),
}

/// What a column holds, judged from rows spread over the table.
struct Profile {
    at: usize,
    empty: bool,
    index: bool,
    lists: bool,
    numeric: bool,
    fractional: bool,
    phrases: bool,
    repeats: bool,
    known: bool,
}

#[derive(Clone, Copy)]
struct Role {
    name: &'static str,
    flag: &'static str,
    names: Names,
}

const INPUT: Role = Role { name: "input", flag: "--text-column", names: names::INPUT };
const LABEL: Role = Role { name: "label", flag: "--label-column", names: names::LABEL };

pub(super) fn choose(table: &Table, reading: &mut Reading) -> Result<(Input, Option<usize>)> {
    let options = reading.options;
    let unwanted = names::labels_unwanted(options);
    let flagged =
        |role, flag: Option<&str>| flag.map(|flag| resolve(table, role, flag)).transpose();
    let input = flagged(INPUT, options.text_column.as_deref())?;
    let label = flagged(LABEL, options.label_column.as_deref().filter(|_| !unwanted))?;
    if input.is_some() && input == label {
        return Err(Error::invalid("--text-column and --label-column name the same column"));
    }
    let profiles: Vec<_> = (0..table.width()).map(|at| profile(table, at, reading)).collect();
    let except = |taken: Option<usize>| profiles.iter().filter(move |p| Some(p.at) != taken);

    let input = match input {
        None => single(table, INPUT, &by_name(table, INPUT, except(label)))?,
        given => given,
    };
    let mut label = match label {
        None if !unwanted => {
            let named = by_name(table, LABEL, except(input));
            single(table, LABEL, &narrow(named, &[|p| p.known]))?
        }
        given => given,
    };
    let mut guessed = input.is_none();
    let free: Vec<&Profile> = except(label).filter(|p| !p.empty && !p.index).collect();
    let input = match input {
        None if is_series(&free) => None,
        None => Some(guess_input(table, &free, except(label).collect())?),
        given => given,
    };
    if label.is_none() && !unwanted && options.labels.is_none() {
        let rest = free.iter().copied().filter(|p| Some(p.at) != input && !p.lists);
        let candidates = match (reading.training, input) {
            (false, None) => rest.filter(|p| p.known && is_edge(p, &free)).collect(),
            (false, Some(_)) => rest.filter(|p| p.known).collect(),
            (true, None) => {
                rest.filter(|p| is_edge(p, &free) && p.repeats && !p.fractional).collect()
            }
            (true, Some(_)) => rest.collect(),
        };
        label = single(table, LABEL, &narrow(candidates, &[|p| p.repeats && !p.fractional]))?;
        guessed |= label.is_some();
    }

    let steps = || free.iter().filter(|p| p.numeric && Some(p.at) != label).map(|p| p.at).collect();
    let input = input.map_or_else(|| Input::Series(steps()), Input::Column);
    let labels =
        label.map_or("no labels".into(), |at| format!("labels from column {}", table.title(at)));
    match &input {
        Input::Series(steps) => reading.notes.push(format!(
            "read each row as one series of {} steps, with {labels} (--label-column chooses)",
            steps.len()
        )),
        &Input::Column(at) if guessed && profiles.len() > 1 + usize::from(label.is_some()) => {
            reading.notes.push(format!(
                "took the input from column {}, and {labels} (--text-column and --label-column choose)",
                table.title(at)
            ));
        }
        Input::Column(_) => {}
    }
    Ok((input, label))
}

/// The column that a flag names.
fn resolve(table: &Table, role: Role, choice: &str) -> Result<usize> {
    let named = |same: fn(&str, &str) -> bool| -> Vec<usize> {
        (0..table.names.len()).filter(|&at| same(&table.names[at], choice)).collect()
    };
    let number = choice.parse::<usize>().ok().filter(|n| (1..=table.width()).contains(n));
    match (number, &named(|a, b| a == b)[..], &named(names::same)[..]) {
        (Some(number), ..) => Ok(number - 1),
        (_, &[at], _) | (_, _, &[at]) => Ok(at),
        (_, _, all) => Err(Error::invalid(format!(
            "{} {} matches {} of the columns, which are {}",
            role.flag,
            excerpt(choice),
            if all.is_empty() { "none" } else { "several" },
            list(table, 0..table.width())
        ))),
    }
}

/// The columns with a name from the first group that has any.
fn by_name<'a>(
    table: &Table,
    role: Role,
    columns: impl Iterator<Item = &'a Profile> + Clone,
) -> Vec<&'a Profile> {
    let name =
        |p: &Profile| table.names.get(p.at).map(|name| names::fold(name)).unwrap_or_default();
    // A measurement may be called "y", or "steps".
    let plausible = |p: &Profile| match role.name {
        "label" => !p.fractional || name(p) != "y",
        _ => !p.numeric || role.names[0].contains(&&*name(p)),
    };
    let matches = |group: &&[&str]| -> Vec<_> {
        columns.clone().filter(|p| group.contains(&&*name(p)) && plausible(p)).collect()
    };
    role.names.iter().map(matches).find(|found| !found.is_empty()).unwrap_or_default()
}

/// Whether the columns are numbers, apart from a label.
fn is_series(free: &[&Profile]) -> bool {
    let is_label = |p: &Profile| !p.lists && !p.phrases && (p.repeats || p.known);
    match free.iter().filter(|p| !p.numeric).collect::<Vec<_>>()[..] {
        [] => free.len() > 1,
        [other] => free.len() > 3 && is_label(other),
        _ => false,
    }
}

/// Whether a column could be the label of a series: it is first, last or not numeric.
fn is_edge(column: &Profile, free: &[&Profile]) -> bool {
    let at_end = [free.first(), free.last()].into_iter().flatten().any(|p| p.at == column.at);
    !column.numeric || at_end && free.iter().all(|p| p.numeric)
}

fn guess_input(table: &Table, free: &[&Profile], all: Vec<&Profile>) -> Result<usize> {
    let words: Vec<_> = free.iter().copied().filter(|p| !p.numeric && !p.known).collect();
    let candidates =
        if words.is_empty() { narrow(all, &[|p| !p.known, |p| !p.index]) } else { words };
    let candidates = narrow(candidates, &[|p| p.lists || p.phrases, |p| !p.repeats]);
    single(table, INPUT, &candidates)?.ok_or_else(|| {
        let columns = list(table, 0..table.width());
        Error::invalid(format!(
            "none of the columns ({columns}) holds the input; pass --text-column"
        ))
    })
}

/// Applies each test in turn, unless it would leave nothing.
fn narrow<'a>(mut columns: Vec<&'a Profile>, tests: &[fn(&Profile) -> bool]) -> Vec<&'a Profile> {
    for test in tests {
        if columns.iter().any(|p| test(p)) {
            columns.retain(|p| test(p));
        }
    }
    columns
}

fn single(table: &Table, role: Role, candidates: &[&Profile]) -> Result<Option<usize>> {
    if candidates.len() <= 1 {
        return Ok(candidates.first().map(|p| p.at));
    }
    let columns = list(table, candidates.iter().map(|p| p.at));
    let prose = table.names.is_empty() && role.name == INPUT.name;
    Err(Error::invalid(format!(
        "the {} could be in any of the columns {columns}; choose one with {}{}",
        role.name,
        role.flag,
        if prose { ", or pass --format lines if each line is one text" } else { "" }
    )))
}

fn list(table: &Table, mut columns: impl Iterator<Item = usize>) -> String {
    let titles: Vec<String> = columns.by_ref().take(12).map(|at| table.title(at)).collect();
    titles.join(", ") + if columns.next().is_some() { " and more" } else { "" }
}

fn profile(table: &Table, at: usize, reading: &Reading) -> Profile {
    let rows = table.rows.iter().step_by(table.rows.len().div_ceil(SAMPLE));
    let cells = rows.map(|row| cell(&row.1, at));
    let lists = cells.clone().any(|cell| matches!(cell, Cell::Samples(_)));
    let values: Vec<&str> = cells.map(Cell::text).filter(|text| !text.is_empty()).collect();
    // Most, not all: one bad cell should be reported, and not change how the table is read.
    let most =
        |test: &dyn Fn(&str) -> bool| 2 * values.iter().filter(|v| test(v)).count() > values.len();
    let numeric = most(&is_number);
    let repeats = 2 * values.iter().collect::<HashSet<_>>().len() <= values.len();
    let known = most(&|value| reading.known.has(value));
    let has_fraction =
        |value: &str| value.trim_end_matches('0').trim_end_matches(['.', ',']).contains(['.', ',']);
    let phrases = !numeric && values.iter().any(|value| value.contains(' '));
    let is_index = table.names.get(at).is_some_and(|name| names::is_index(name));
    Profile {
        at,
        empty: values.is_empty() && !lists,
        index: is_index && !lists && (numeric || !table.names[at].is_empty()),
        lists,
        numeric,
        fractional: numeric && most(&has_fraction),
        phrases,
        repeats,
        known: known && (repeats || values.iter().all(|value| reading.known.has(value))),
    }
}
