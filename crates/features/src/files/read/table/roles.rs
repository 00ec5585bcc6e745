//! Finds the column of the text and that of the label: by name, then by what they hold.

use super::profile::Profile;
use crate::files::read::channels::Heading;
use crate::files::read::names::{self, Names};
use crate::files::read::reading::Reading;
use crate::{Error, Result, Task};

/// The columns of a table that have no role yet.
pub(super) struct Free<'a> {
    pub heading: Heading<'a>,
    pub columns: Vec<&'a Profile>,
}

impl<'a> Free<'a> {
    pub fn take(&mut self, columns: &[usize]) {
        self.columns.retain(|p| !columns.contains(&p.at));
    }

    pub fn those(&self, test: impl Fn(&Profile) -> bool) -> Vec<&'a Profile> {
        self.columns.iter().copied().filter(|p| test(p)).collect()
    }

    /// Those that hold something other than the row's number or time.
    fn filled(&self) -> Vec<&'a Profile> {
        let is_counter = |p: &Profile| p.is_id() && !p.repeats && p.numeric;
        self.those(|p| !p.empty && !p.is_time() && !is_counter(p))
    }

    pub fn named_input(&self) -> Result<Option<usize>> {
        // A measurement may be called "steps", and a logger may have an unused "comment".
        let has_samples = self.columns.iter().any(|p| p.numeric && p.fractional);
        let is_plausible = |p: &Profile| {
            (!p.numeric || names::INPUT[0].contains(&&*names::fold(&p.name)))
                && !(p.sparse && has_samples)
        };
        self.single_input(&self.by_name(names::INPUT, is_plausible))
    }

    pub fn named_label(&self, task: Task) -> Result<Option<usize>> {
        // A measurement may be called "y".
        let has =
            |axis: &str| self.columns.iter().any(|p| p.numeric && names::fold(&p.name) == axis);
        let is_axis = |p: &Profile| match task {
            Task::Regress => has("x"),
            _ => p.fractional || has("x") && (has("z") || !p.repeats),
        };
        let named = self.by_name(names::LABEL, |p| names::fold(&p.name) != "y" || !is_axis(p));
        self.single_label(&narrow(named, &[|p| p.known]))
    }

    /// The columns with a name from the first group that has any.
    fn by_name(&self, groups: Names, is_plausible: impl Fn(&Profile) -> bool) -> Vec<&'a Profile> {
        let matches = |group: &&[&str]| {
            self.those(|p| group.contains(&&*names::fold(&p.name)) && is_plausible(p))
        };
        groups.iter().map(matches).find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// Whether the columns are measurements, apart from labels and ids.
    pub fn are_numbers(&self, reading: &Reading) -> bool {
        let filled = self.filled();
        let (numbers, others): (Vec<&Profile>, Vec<_>) = filled.iter().partition(|p| p.numeric);
        let others = Vec::from_iter(others.into_iter().filter(|p| !p.sparse || p.lists));
        let is_class = |p: &&Profile| !p.lists && p.short && (p.repeats || p.known);
        let is_word = |p: &&Profile| !p.lists && !p.phrases;

        match numbers.len() {
            0 => false,
            1 if others.is_empty() => reading.is_training(),
            2 if numbers.iter().all(|p| p.fractional) => {
                others.iter().all(|p| is_class(p) || is_word(p))
            }
            1 | 2 => {
                others.iter().all(is_class)
                    && (others.is_empty() || !numbers.iter().all(|p| p.is_categorical()))
            }
            _ => others.iter().all(|p| is_class(p) || is_word(p)),
        }
    }

    pub fn guess_input(&self) -> Result<usize> {
        let words = Vec::from_iter(self.filled().into_iter().filter(|p| !p.numeric && !p.known));
        let candidates = match words.is_empty() {
            true => narrow(self.columns.clone(), &[|p| !p.known, |p| !p.is_time()]),
            false => words,
        };
        let tests: [Test; 4] =
            [|p| !p.sparse, |p| p.lists || p.phrases, |p| !p.repeats, |p| !p.is_id()];
        self.single_input(&narrow(candidates, &tests))?.ok_or_else(|| {
            let columns = self.heading.titles(0..self.heading.width);
            Error::invalid(format!(
                "none of the columns ({columns}) holds the input; pass --text-column"
            ))
        })
    }

    /// The label beside a text or a list.
    pub fn label_of_cells(&self, reading: &Reading) -> Result<Option<usize>> {
        let rest = Vec::from_iter(self.filled().into_iter().filter(|p| !p.lists && !p.sparse));
        let candidates = match reading.task() {
            _ if !reading.is_training() => rest.into_iter().filter(|p| p.known).collect(),
            Task::Regress => narrow(rest, &[|p| p.numeric, |p| !p.is_id()]),
            _ => rest,
        };
        let is_class: Test = |p| p.repeats && !p.fractional;
        let tests = if reading.task() == Task::Regress { &[][..] } else { &[is_class] };
        self.single_label(&narrow(candidates, tests))
    }

    /// The label among columns of numbers. Only in a logger's table may it stand between them.
    pub fn label_of_numbers(&self, may_be_long: bool, reading: &Reading) -> Result<Option<usize>> {
        let filled = Vec::from_iter(self.filled().into_iter().filter(|p| !p.sparse));
        let of = |test: &dyn Fn(&Profile) -> bool| {
            Vec::from_iter(filled.iter().copied().filter(|p| test(p)))
        };
        let has_family = filled.iter().any(|p| p.family.is_some());
        let beside_family = of(&|p| has_family && p.family.is_none() && !p.is_id());
        let is_edge = |p: &Profile| {
            [filled.first(), filled.last()].into_iter().flatten().any(|end| end.at == p.at)
        };

        if reading.task() == Task::Regress {
            let found = self.single_label(&beside_family).ok().flatten();
            return match found {
                None if reading.is_training() => {
                    Err(self.label_unsure(&of(&|p| p.numeric && p.family.is_none())))
                }
                found => Ok(found.filter(|_| reading.is_training())),
            };
        }

        let is_class =
            |p: &Profile| if reading.is_training() { p.is_categorical() } else { p.known };
        let is_word = |p: &Profile| {
            !p.numeric && !p.is_id() && (is_class(p) || reading.is_training() && p.short)
        };
        let places: [Vec<&Profile>; 4] = [
            narrow(of(&is_word), &[|p| p.repeats]),
            beside_family.into_iter().filter(|p| is_class(p)).collect(),
            of(&|p| may_be_long && is_class(p) && p.stays && p.distinct > 1),
            of(&|p| is_class(p) && is_edge(p) && !p.is_id()),
        ];
        let candidates = places.into_iter().find(|found| !found.is_empty()).unwrap_or_default();
        let candidates = narrow(candidates, &[|p| p.distinct > 1]);
        self.single_label(if candidates.iter().all(|p| p.is_id()) { &[] } else { &candidates })
    }

    fn single_label(&self, candidates: &[&Profile]) -> Result<Option<usize>> {
        if candidates.len() > 1 {
            Err(self.label_unsure(candidates))
        } else {
            Ok(candidates.first().map(|p| p.at))
        }
    }

    fn label_unsure(&self, candidates: &[&Profile]) -> Error {
        let columns = match candidates {
            [] => self.heading.titles(0..self.heading.width),
            _ => self.heading.titles(candidates.iter().map(|p| p.at)),
        };
        let of_groups = ", and one that tells recordings apart with --group-column";
        let advice = if candidates.iter().any(|p| p.stays && p.numeric) { of_groups } else { "" };
        Error::invalid(format!(
            "the label could be in any of the columns {columns}; choose one with --label-column{advice}"
        ))
    }

    fn single_input(&self, candidates: &[&Profile]) -> Result<Option<usize>> {
        if candidates.len() <= 1 {
            return Ok(candidates.first().map(|p| p.at));
        }
        let advice = match candidates {
            _ if candidates.iter().all(|p| p.lists) => ", or several with --channels",
            _ if self.heading.names.is_empty() => {
                ", or pass --format lines if each line is one text"
            }
            _ => "",
        };
        Err(Error::invalid(format!(
            "the input could be in any of the columns {}; choose one with --text-column{advice}",
            self.heading.titles(candidates.iter().map(|p| p.at))
        )))
    }
}

type Test = fn(&Profile) -> bool;

/// Applies each test in turn, unless it would leave nothing.
fn narrow<'a>(mut columns: Vec<&'a Profile>, tests: &[Test]) -> Vec<&'a Profile> {
    for test in tests {
        if columns.iter().any(|p| test(p)) {
            columns.retain(|p| test(p));
        }
    }
    columns
}
