//! What each column of a table holds, judged from blocks of rows that are spread over it.

use std::collections::{HashMap, HashSet};

use super::cells::{Cell, Record, Table};
use crate::files::read::channels::Heading;
use crate::files::read::known::Known;
use crate::files::read::names;
use crate::files::read::number::{self, is_missing, is_whole, looks_numeric, value_of};

/// Neighbouring rows tell whether a table is a recording, so they are sampled together.
const BLOCK: usize = 100;
const MAX_BLOCKS: usize = 20;
/// A very wide table has fewer blocks.
const MAX_CELLS: usize = 1 << 20;
/// A column stays if it keeps its value for so many rows, on average.
const MIN_RUN: usize = 4;
/// Fewer rows than this may rise by chance.
const MIN_RISE: usize = 8;
/// Fewer numbered columns than this are more likely channels than steps.
const MIN_FAMILY: usize = 4;

/// "Most" and not "all" decides: one bad cell should be reported, and not change how the table is read.
pub(super) struct Profile {
    pub at: usize,
    pub name: String,
    /// Whether the table has a header, in which an empty name marks an index.
    is_headed: bool,
    pub empty: bool,
    /// Most cells are empty.
    pub sparse: bool,
    /// Its cells are series.
    pub lists: bool,
    /// They are lists of 0 and 1, all of one length.
    pub marks: bool,
    pub numeric: bool,
    pub fractional: bool,
    /// All are 0 or 1.
    pub binary: bool,
    pub dates: bool,
    /// Some cell has several words.
    pub phrases: bool,
    /// No cell is longer than the name of a class.
    pub short: bool,
    pub distinct: usize,
    pub repeats: bool,
    /// It keeps its value over runs of rows.
    pub stays: bool,
    /// Some value has more than one run.
    pub recurs: bool,
    /// It grows from row to row, but for restarts.
    pub rises: bool,
    /// It holds the model's labels.
    pub known: bool,
    /// Columns such as `t0`, `t1`, `t2` and `t3` have their common stem here.
    pub family: Option<String>,
    /// The number in each sampled row, or NaN.
    pub values: Vec<f64>,
    /// For each sampled row, the first one with the same text.
    pub classes: Vec<usize>,
}

pub(super) fn profiles(table: &Table, known: &Known) -> Vec<Profile> {
    let heading = table.heading();
    let blocks = (MAX_CELLS / BLOCK / heading.width.max(1)).clamp(1, MAX_BLOCKS);
    let stride = (table.len() / blocks).max(BLOCK);
    let rows = (0..table.len())
        .step_by(stride)
        .take(blocks)
        .flat_map(|start| start..table.len().min(start + BLOCK));
    let sample = Vec::from_iter(rows.map(|row| table.record(row)));
    let mut profiles =
        Vec::from_iter((0..heading.width).map(|at| Profile::new(at, heading, &sample, known)));

    if sample.len() < table.len() {
        look_beyond_sample(table, &mut profiles);
    }
    find_families(&mut profiles);
    profiles
}

impl Profile {
    fn new(at: usize, heading: Heading, sample: &[Record], known: &Known) -> Self {
        let cells = Vec::from_iter(sample.iter().map(|record| record.text(at)));
        let texts = Vec::from_iter(cells.iter().copied().filter(|text| !is_missing(text)));
        let most = |test: &dyn Fn(&str) -> bool| {
            2 * texts.iter().filter(|text| test(text)).count() > texts.len()
        };
        let values = Vec::from_iter(cells.iter().map(|text| value_of(text).unwrap_or(f64::NAN)));
        let numbers = || values.iter().copied().filter(|value| !value.is_nan());

        let mut firsts = HashMap::new();
        let class = |(row, text): (usize, &&str)| *firsts.entry(text.to_lowercase()).or_insert(row);
        let classes = Vec::from_iter(cells.iter().enumerate().map(class));
        let runs = classes.chunk_by(PartialEq::eq).count();
        let distinct = HashSet::<_>::from_iter(&texts).len();
        let repeats = 2 * distinct <= texts.len();

        let numeric = most(&looks_numeric);
        let has_steps =
            sample.iter().any(|record| matches!(record.other(at), Some(Cell::Steps(_))));
        let lists = has_steps || !numeric && most(&number::is_list);
        let dates = !numeric && !lists && most(&names::is_date);
        let is_words = !numeric && !lists && !dates;
        let rising = values.windows(2).filter(|pair| pair[1] > pair[0]).count();
        let falling = values.windows(2).filter(|pair| pair[1] < pair[0]).count();
        Self {
            at,
            name: heading.name(at).into(),
            is_headed: !heading.names.is_empty(),
            empty: texts.is_empty() && !lists,
            sparse: 2 * texts.len() < cells.len() && !lists,
            lists,
            marks: has_steps && are_marks(sample, at),
            numeric,
            fractional: 2 * numbers().filter(|&value| !is_whole(value)).count() > numbers().count(),
            binary: numeric && numbers().all(|value| value == 0.0 || value == 1.0),
            dates,
            phrases: is_words && texts.iter().any(|text| is_phrase(text)),
            short: texts
                .iter()
                .all(|text| text.len() <= 40 && text.split_whitespace().count() <= 3),
            distinct,
            repeats,
            stays: runs * MIN_RUN <= cells.len(),
            recurs: runs > firsts.len(),
            rises: cells.len() >= MIN_RISE
                && 4 * rising >= 3 * cells.len()
                && is_clock(&values, falling),
            known: most(&|text| known.has(text))
                && (repeats || texts.iter().all(|text| known.has(text))),
            family: None,
            values,
            classes,
        }
    }

    /// Whether it could hold classes or ids: a few values that come again.
    pub fn is_categorical(&self) -> bool {
        let whole = self.values.iter().all(|&value| value.is_nan() || is_whole(value));
        self.repeats && !self.sparse && !self.lists && !self.dates && (whole || !self.numeric)
    }

    /// Whether it only numbers or dates the rows.
    pub fn is_time(&self) -> bool {
        let is_named = self.is_headed
            && names::is_index(&self.name)
            && (self.numeric || self.dates || !self.name.is_empty());
        let by_name = is_named || names::may_be_time(&self.name) && (self.rises || !self.numeric);
        !self.lists && self.family.is_none() && (self.dates || by_name && !self.is_group())
    }

    /// Whether it is named as one that tells subjects or recordings apart, and could.
    pub fn is_group(&self) -> bool {
        self.is_id() && self.repeats
    }

    /// Whether it is named as an id of any kind.
    pub fn is_id(&self) -> bool {
        names::is_group(&self.name) && !self.fractional && !self.lists && self.family.is_none()
    }
}

/// A column that is empty in the sample may still end the longest series.
fn look_beyond_sample(table: &Table, profiles: &mut [Profile]) {
    let (mut unseen, mut records) =
        (Vec::from_iter(profiles.iter_mut().filter(|p| p.empty)), table.records());
    while !unseen.is_empty()
        && let Some(record) = records.next()
    {
        for profile in unseen.extract_if(.., |profile| !is_missing(record.text(profile.at))) {
            (profile.empty, profile.numeric) = (false, looks_numeric(record.text(profile.at)));
        }
    }
}

fn are_marks(sample: &[Record], at: usize) -> bool {
    let length = |record: &Record| match record.other(at)? {
        Cell::Steps(steps) if steps.values.iter().all(|&value| value == 0.0 || value == 1.0) => {
            Some(steps.values.len())
        }
        _ => None,
    };
    let first = sample.first().and_then(length).filter(|&length| length > 1);
    first.is_some() && sample.iter().all(|record| length(record) == first)
}

/// Chinese, Japanese and Thai have no spaces, and a few characters make a phrase.
fn is_phrase(text: &str) -> bool {
    text.contains(' ') || text.chars().filter(|&c| c >= '\u{0E00}').count() > 4
}

/// A clock never goes back, or else ticks evenly between its restarts. A sawtooth of measurements
/// does neither.
fn is_clock(values: &[f64], falls: usize) -> bool {
    let mut ticks =
        Vec::from_iter(values.windows(2).map(|pair| pair[1] - pair[0]).filter(|&tick| tick > 0.0));
    ticks.sort_by(f64::total_cmp);
    let median = ticks.get(ticks.len() / 2).copied().unwrap_or_default();
    let even = ticks.iter().filter(|&tick| (tick - median).abs() <= 0.05 * median).count();
    let is_large = values.iter().all(|&value| value.abs() > 1e4 * median || value == 0.0);
    4 * even >= 3 * ticks.len() || is_large && 20 * falls < values.len()
}

fn find_families(profiles: &mut [Profile]) {
    let stem = |profile: &Profile| {
        names::numbered(&profile.name).filter(|_| profile.numeric || profile.empty)
    };
    let mut sizes = HashMap::new();
    profiles.iter().filter_map(stem).for_each(|stem| *sizes.entry(stem).or_insert(0) += 1);
    for profile in profiles {
        profile.family = stem(profile).filter(|stem| sizes[stem] >= MIN_FAMILY || stem.is_empty());
    }
}
