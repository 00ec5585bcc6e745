//! Turns the labels of entries into what the task predicts: a class, a number or a set of labels.

use std::collections::HashSet;

use super::entry::Entry;
use super::known::{plain, tidy};
use super::number::{Numbers, is_missing, is_whole, value_of};
use super::reading::Reading;
use super::{labels, names};
use crate::files::excerpt::excerpt;
use crate::{Dataset, Error, Origin, Result, Task};

/// What stands between several labels in one cell.
const SEPARATORS: [char; 3] = [',', ';', '|'];
/// More fractions than this are measurements, and fewer may be grades.
const MAX_GRADES: usize = 10;

pub(super) fn dataset(entries: Vec<Entry>, reading: &mut Reading) -> Result<Dataset> {
    let is_unwanted = names::labels_unwanted(&reading.options) && reading.options.labels.is_none();
    let (mut data, mut sets) = (Dataset::default(), Vec::with_capacity(entries.len()));
    for Entry { origin, example, labels } in entries {
        let labels = labels.iter().map(|label| tidy(label));
        sets.push(Vec::from_iter(labels.filter(|label| !label.is_empty() && !is_unwanted)));
        data.examples.push(example);
        data.origins.push(origin);
    }

    if sets.iter().all(Vec::is_empty) {
        let problem =
            "found no labels; name their column with --label-column, or their file with --labels";
        return if reading.is_training() { Err(Error::invalid(problem)) } else { Ok(data) };
    }
    if let Some(at) =
        sets.iter().position(|set| set.len() > 1).filter(|_| reading.options.task.is_none())
    {
        reading.declared = Some(Task::MultiLabel);
        reading
            .notes
            .push(format!("{} has several labels, so the task is multi-label", data.origins[at]));
    }

    reading.schema.task = reading.task();
    let origins = &data.origins;
    match reading.task() {
        Task::MultiLabel => data.label_sets = label_sets(sets, origins, reading),
        Task::Regress => {
            let labels = one_each(sets, origins, reading)?;
            data.values = labels.map(|labels| values(&labels, origins, reading)).transpose()?;
        }
        Task::Classify => {
            let labels = one_each(sets, origins, reading)?;
            data.labels =
                labels.map(|labels| classes(labels, origins, reading)).transpose()?.flatten();
        }
    }
    Ok(data)
}

/// The one label of each example. To a model that is only asked, they are optional.
fn one_each(
    sets: Vec<Vec<String>>,
    origins: &[Origin],
    reading: &mut Reading,
) -> Result<Option<Vec<String>>> {
    let is_gap = |label: &str| reading.task() == Task::Regress && is_missing(label);
    let Some(at) = sets.iter().position(|set| set.len() != 1 || is_gap(&set[0])) else {
        return Ok(Some(sets.into_iter().flatten().collect()));
    };
    let (origin, has_several) = (&origins[at], sets[at].len() > 1);
    match (reading.is_training(), has_several) {
        (true, true) => {
            Err(origin.error("this task takes only one label an example; pass --task multi-label"))
        }
        (true, false) => Err(origin.error("the label is empty; fill it in, or remove the row")),
        (false, _) => {
            let has = if has_several { "several labels" } else { "no label" };
            reading.notes.push(format!("{origin} has {has}, so accuracy isn't measured"));
            Ok(None)
        }
    }
}

fn values(labels: &[String], origins: &[Origin], reading: &Reading) -> Result<Vec<f64>> {
    let mut numbers = Numbers::new(reading.options.decimal, ',');
    numbers.observe(labels.iter().map(String::as_str));
    let value = |(label, origin): (&String, &Origin)| {
        numbers
            .parse(label)
            .map_err(|problem| origin.error(format!("the target of a regression: {problem}")))
    };
    labels.iter().zip(origins).map(value).collect()
}

fn classes(
    labels: Vec<String>,
    origins: &[Origin],
    reading: &mut Reading,
) -> Result<Option<Vec<String>>> {
    let mut labels = Vec::from_iter(labels.into_iter().map(plain));
    if reading.is_training() && reading.options.task.is_none() {
        check_classes(&labels, origins, &mut reading.notes)?;
    }
    Ok(labels::spell(&mut labels, |at| &origins[at], reading).then_some(labels))
}

/// Points out labels that look like those of another task.
fn check_classes(labels: &[String], origins: &[Origin], notes: &mut Vec<String>) -> Result<()> {
    let distinct = HashSet::<&str>::from_iter(labels.iter().map(String::as_str));
    let numbers = distinct.iter().map(|label| value_of(label)).collect::<Option<Vec<_>>>();
    if let Some(numbers) = numbers.filter(|numbers| numbers.len() > MAX_GRADES) {
        let problem = format!("the labels are {} different numbers", numbers.len());
        if !numbers.iter().all(|&number| is_whole(number)) {
            return Err(Error::invalid(format!(
                "{problem} with fractions; pass --task regress to predict a number, or --task classify if each is a class"
            )));
        }
        notes.push(format!(
            "{problem}, and each is read as a class; --task regress predicts a number"
        ));
    }

    let joins_classes = |label: &String| {
        label.contains(SEPARATORS)
            && !is_number_like(label)
            && parts(label, false).any(|part| distinct.contains(part))
    };
    if let Some(at) = labels.iter().position(joins_classes) {
        return Err(origins[at].error(format!(
            "{} may be several labels or one class; pass --task multi-label or --task classify",
            excerpt(&labels[at])
        )));
    }
    Ok(())
}

fn is_number_like(label: &str) -> bool {
    value_of(label).is_some()
}

fn label_sets(
    sets: Vec<Vec<String>>,
    origins: &[Origin],
    reading: &mut Reading,
) -> Option<Vec<Vec<String>>> {
    // Where the file lists the labels itself, a comma in one is part of its name.
    let is_listed = sets.iter().any(|set| set.len() > 1);
    let at_spaces = !is_listed && are_words(&sets);
    reading.notes.extend(at_spaces.then(|| "split the labels at their spaces".into()));

    let (mut labels, mut owners) = (Vec::new(), Vec::new());
    for (at, cell) in
        sets.iter().enumerate().flat_map(|(at, set)| set.iter().map(move |cell| (at, cell)))
    {
        let found = if is_listed { vec![cell.as_str()] } else { parts(cell, at_spaces).collect() };
        owners.extend(found.iter().map(|_| at));
        labels.extend(found.into_iter().map(|label| plain(label.into())));
    }
    let is_known =
        !labels.is_empty() && labels::spell(&mut labels, |at| &origins[owners[at]], reading);

    let mut sets = vec![Vec::new(); sets.len()];
    for (label, owner) in labels.into_iter().zip(owners) {
        if !sets[owner].contains(&label) {
            sets[owner].push(label);
        }
    }
    is_known.then_some(sets)
}

/// Whether spaces part the labels: nothing else does, and a word of one cell is all of another.
fn are_words(sets: &[Vec<String>]) -> bool {
    let cells = HashSet::<&str>::from_iter(sets.iter().flatten().map(String::as_str));
    let joins =
        |cell: &&str| cell.contains(' ') && cell.split(' ').any(|word| cells.contains(word));
    !cells.iter().any(|cell| cell.contains(SEPARATORS)) && cells.iter().any(joins)
}

/// The labels in a cell such as `a|b`, or `['a', 'b']` as pandas writes a list.
fn parts(cell: &str, at_spaces: bool) -> impl Iterator<Item = &str> {
    let parts = cell.split(move |c| SEPARATORS.contains(&c) || at_spaces && c == ' ');
    parts.map(|part| part.trim_matches([' ', '[', ']', '\'', '"'])).filter(|part| !part.is_empty())
}
