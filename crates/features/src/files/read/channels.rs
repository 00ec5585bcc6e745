//! Which of a file's columns are the channels: those that `--channels` lists, or those that have the
//! model's names.

use super::entry::Entry;
use super::names;
use super::reading::Reading;
use crate::files::excerpt::{excerpt, list};
use crate::{Column, Error, Result, Samples, Schema};

/// The names of a file's columns, as far as it has any.
#[derive(Clone, Copy)]
pub(super) struct Heading<'a> {
    pub names: &'a [String],
    pub width: usize,
}

impl<'a> Heading<'a> {
    pub fn name(self, at: usize) -> &'a str {
        self.names.get(at).map_or("", String::as_str)
    }

    /// A column's number and name, for a message.
    pub fn title(self, at: usize) -> String {
        match self.name(at) {
            "" => (at + 1).to_string(),
            name => format!("{} ({})", at + 1, excerpt(name)),
        }
    }

    pub fn titles(self, columns: impl IntoIterator<Item = usize>) -> String {
        list(columns.into_iter().map(|at| self.title(at)))
    }

    /// The columns as a model remembers them.
    pub fn columns(self, columns: &[usize]) -> Vec<Column> {
        columns.iter().map(|&at| Column { name: self.name(at).into(), number: at + 1 }).collect()
    }

    /// The columns of this name: spelled just so, or else in any case, or else with any unit.
    fn named(self, name: &str) -> Vec<usize> {
        let tests: [fn(&str, &str) -> bool; 3] =
            [|a, b| a == b, names::same, |a, b| names::same(names::stem(a), names::stem(b))];
        let found = |same: fn(&str, &str) -> bool| {
            Vec::from_iter((0..self.names.len()).filter(|&at| same(&self.names[at], name)))
        };
        tests.into_iter().map(found).find(|found| !found.is_empty()).unwrap_or_default()
    }

    fn numbered(self, choice: &str) -> Option<usize> {
        choice.trim().parse::<usize>().ok().filter(|n| (1..=self.width).contains(n)).map(|n| n - 1)
    }

    /// The column that a flag names.
    pub fn resolve(self, flag: &str, choice: &str) -> Result<usize> {
        match (self.numbered(choice), &self.named(choice)[..]) {
            (Some(at), _) | (_, &[at]) => Ok(at),
            (_, all) => Err(Error::invalid(format!(
                "{flag} {} matches {} of the columns, which are {}",
                excerpt(choice),
                if all.is_empty() { "none" } else { "several" },
                self.titles(0..self.width)
            ))),
        }
    }

    /// The columns of a list such as `x,y,z` or `1,4-6`.
    pub fn resolve_list(self, flag: &str, choices: &str) -> Result<Vec<usize>> {
        if let Some(at) = self.named(choices).into_iter().find(|&at| self.name(at).contains(',')) {
            return Ok(vec![at]);
        }
        let mut columns = Vec::new();
        for choice in choices.split(',') {
            let ends =
                choice.split_once('-').and_then(|(a, b)| self.numbered(a).zip(self.numbered(b)));
            match ends {
                Some((first, last)) if first <= last => columns.extend(first..=last),
                _ => columns.push(self.resolve(flag, choice)?),
            }
        }
        match (1..columns.len()).find(|&at| columns[..at].contains(&columns[at])) {
            Some(at) => Err(Error::invalid(format!(
                "{flag} names column {} twice",
                self.title(columns[at])
            ))),
            None => Ok(columns),
        }
    }

    /// Where some columns of the training data are in this file, if all are. Without names on both
    /// sides they keep their places, in a file that has the same columns or lacks just the label.
    pub fn recall(self, columns: &[Column], schema: &Schema) -> Option<Vec<usize>> {
        let place = |column: &Column| match &schema.labels[..] {
            _ if !column.name.is_empty() && !self.names.is_empty() => {
                match self.named(&column.name)[..] {
                    [at] => Some(at),
                    _ => None,
                }
            }
            _ if self.width == schema.columns => Some(column.number),
            [label] if self.width + 1 == schema.columns && label != column => {
                Some(column.number - usize::from(column.number > label.number))
            }
            _ => None,
        };
        let by_name = |column: &Column| !column.name.is_empty() && !self.names.is_empty();
        let index = |column| place(column)?.checked_sub(usize::from(!by_name(column)));
        let found = columns.iter().map(|column| index(column).filter(|&at| at < self.width));
        found.collect::<Option<Vec<_>>>().filter(|found| !found.is_empty())
    }

    /// The channels, in the model's order. `flagged` are those of `--channels`, and `numeric` those
    /// that look like channels.
    pub fn channels(
        self,
        flagged: Option<Vec<usize>>,
        numeric: Vec<usize>,
        schema: Option<&Schema>,
        notes: &mut Vec<String>,
    ) -> Result<Vec<usize>> {
        let Some(schema) = schema else { return Ok(flagged.unwrap_or(numeric)) };
        let recalled = self.recall(&schema.channels, schema);
        let wanted = schema.channel_names().map(|names| list(names.into_iter().map(excerpt)));
        let by_name = wanted.is_some() && !self.names.is_empty();

        let columns = match (flagged, recalled) {
            (Some(flagged), Some(recalled)) if by_name && is_permutation(&flagged, &recalled) => {
                recalled
            }
            (Some(flagged), _) => return Ok(flagged),
            (None, Some(recalled)) => recalled,
            (None, None) if by_name => {
                return Err(Error::invalid(format!(
                    "the model reads the channels {}, and the columns are {}; if they have other \
                     names here, list them in the model's order with --channels",
                    wanted.unwrap_or_default(),
                    self.titles(0..self.width)
                )));
            }
            (None, None) => numeric,
        };
        if !by_name && columns.len() > 1 && (wanted.is_some() || !self.names.is_empty()) {
            let why = wanted.map_or("the model has no names for its own".into(), |names| {
                format!("the model's are {names}")
            });
            notes.push(format!(
                "took the channels in the order of the columns {}; {why} (--channels chooses)",
                self.titles(columns.iter().copied())
            ));
        }
        Ok(columns)
    }
}

pub(super) fn input_named_twice() -> Error {
    Error::invalid("--channels and --text-column both name the input; drop one")
}

fn is_permutation(a: &[usize], b: &[usize]) -> bool {
    a.len() == b.len() && a.iter().all(|at| b.contains(at))
}

/// Applies `--channels` to a format with no columns: numbers pick channels, and names name them.
pub(super) fn choose_unnamed(entries: &mut [Entry], reading: &mut Reading) -> Result<()> {
    let width = entries.first().and_then(|entry| entry.example.samples()).map(Samples::width);
    let (Some(choices), true) = (&reading.options.channels, reading.schema.channels.is_empty())
    else {
        return Ok(());
    };
    let width = width
        .ok_or_else(|| Error::invalid("--channels picks columns of numbers, and this is text"))?;

    let given = Vec::from_iter(choices.split(',').map(|name| name.trim().to_string()));
    let are_names =
        given.len() == width && given.iter().all(|name| name.contains(char::is_alphabetic));
    let heading = Heading { names: if are_names { &given } else { &[] }, width };
    let flagged = heading.resolve_list("--channels", choices)?;
    let schema = reading.expected.as_ref().map(|expected| &expected.schema);
    let columns = heading.channels(Some(flagged), Vec::new(), schema, &mut reading.notes)?;
    (reading.schema.channels, reading.schema.columns) = (heading.columns(&columns), width);
    pick(entries, width, &columns)
}

/// Picks the channels that a model picked from such a format in training.
pub(super) fn recall_unnamed(entries: &mut [Entry], reading: &Reading) -> Result<()> {
    let width = entries.first().and_then(|entry| entry.example.samples()).map_or(0, Samples::width);
    let is_open = reading.schema.channels.is_empty();
    let picked = reading
        .remembered()
        .filter(|schema| is_open && schema.layout.is_none() && schema.channel_names().is_none());
    let columns =
        picked.and_then(|schema| Heading { names: &[], width }.recall(&schema.channels, schema));
    columns.map_or(Ok(()), |columns| pick(entries, width, &columns))
}

/// An example of another width is left for a later check to report.
fn pick(entries: &mut [Entry], width: usize, columns: &[usize]) -> Result<()> {
    for entry in entries {
        if let Some(samples) = entry.example.samples().filter(|samples| samples.width() == width) {
            let values = samples.steps().flat_map(|step| columns.iter().map(|&at| step[at]));
            entry.example = Samples::new(columns.len(), values.collect())?.into();
        }
    }
    Ok(())
}
