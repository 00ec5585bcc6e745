//! The values and lengths that a model was trained on.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::check::require;
use crate::{Example, Result, Samples};

/// The bulk of a channel lies between this quantile and its mirror.
const TAIL: f64 = 0.1;
/// A value is wild if so many times the span of all tamer ones lie empty between it and them.
const GAP: f32 = 10.0;
/// The range grows from the bulk outwards at most so often.
const MAX_ROUNDS: usize = 32;
/// The quantiles are those of about so many values.
const SAMPLE: usize = 1 << 16;
/// Sentinels take few values. More than this, in a fair share of the examples, are the data itself.
const MAX_SENTINELS: usize = 10;
/// Stored ranges are rounded outwards to about so many parts of their span, and so show no one sample.
const PARTS: f32 = 10.0;

/// It is empty for a model that doesn't remember.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Domain {
    /// The least and the most of each channel, but for wild values.
    pub(super) ranges: Vec<[f32; 2]>,
    /// The fewest and the most steps of a series. For text, only a bound on the characters.
    pub(super) lengths: Option<[usize; 2]>,
}

impl Domain {
    /// Measures examples of one kind and width.
    pub fn of(examples: &[Example]) -> Self {
        let series = Vec::from_iter(examples.iter().filter_map(Example::samples));
        let width = series.first().map_or(0, |samples| samples.width());
        let is_even = series.iter().all(|samples| samples.width() == width);
        let ranges =
            (0..width).filter(|_| is_even).map(|channel| tame_range(&series, channel).map(rounded));

        let lengths = || examples.iter().map(length);
        let lengths =
            lengths().min().zip(lengths().max()).map(|(least, most)| match series.is_empty() {
                true => [0, most.next_power_of_two()],
                false => [least, most],
            });
        Self { ranges: ranges.collect::<Option<_>>().unwrap_or_default(), lengths }
    }

    /// The example with each value held near its range, so that a wild one can't outweigh the others.
    pub fn clip<'a>(&self, example: &'a Example) -> Cow<'a, Example> {
        let Some(samples) =
            example.samples().filter(|samples| self.first_outside(samples).is_some())
        else {
            return Cow::Borrowed(example);
        };
        let limits = self.ranges.iter().map(|&range| limits(range)).cycle();
        let values =
            samples.values().iter().zip(limits).map(|(value, [low, high])| value.clamp(low, high));
        Samples::new(samples.width(), values.collect())
            .map_or(Cow::Borrowed(example), |s| Cow::Owned(s.into()))
    }

    /// The index among the values of the first that [`Self::clip`] would change.
    pub(super) fn first_outside(&self, samples: &Samples) -> Option<usize> {
        self.outside(samples).next()
    }

    pub(super) fn outside<'a>(&'a self, samples: &'a Samples) -> impl Iterator<Item = usize> + 'a {
        let ranges = if self.ranges.len() == samples.width() { &self.ranges[..] } else { &[] };
        let pairs = samples.values().iter().zip(ranges.iter().map(|&range| limits(range)).cycle());
        pairs
            .enumerate()
            .filter(|(_, (value, [low, high]))| !(low..=high).contains(value))
            .map(|(at, _)| at)
    }

    pub(super) fn check(&self) -> Result<()> {
        let is_sound = |&[low, high]: &[f32; 2]| low <= high && low.is_finite() && high.is_finite();
        require(self.ranges.iter().all(is_sound), || {
            "a range of its channels ends before it starts".into()
        })
    }
}

/// The steps of a series, or the characters of a text.
pub(super) fn length(example: &Example) -> usize {
    match example {
        Example::Text(text) => text.chars().count(),
        Example::Samples(samples) => samples.steps().len(),
    }
}

/// A range with its own span added on either side. A constant has its size added instead.
fn limits([low, high]: [f32; 2]) -> [f32; 2] {
    let margin = if high > low { high - low } else { low.abs().max(1.0) };
    [low - margin, high + margin]
}

/// The range of a channel without its wild values, if it has any value.
fn tame_range(series: &[&Samples], channel: usize) -> Option<[f32; 2]> {
    fn of(samples: &Samples, channel: usize) -> impl Iterator<Item = f32> {
        samples.steps().map(move |step| step[channel])
    }
    let values = || series.iter().flat_map(|samples| of(samples, channel));
    let widen = |[low, high]: [f32; 2], value: f32| [low.min(value), high.max(value)];

    let count: usize = series.iter().map(|samples| samples.steps().len()).sum();
    let mut sample = Vec::from_iter(values().step_by((count / SAMPLE) | 1));
    sample.sort_unstable_by(f32::total_cmp);
    let tail = (sample.len() as f64 * TAIL) as usize;
    let mut range = [*sample.get(tail)?, sample[sample.len() - 1 - tail]];

    // A channel that mostly rests has no span to judge by until its nearest other value.
    if range[0] == range[1] {
        let distance = |value: &f32| (value - range[0]).abs();
        let nearest = values()
            .filter(|value| distance(value) > 0.0)
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        range = nearest.into_iter().fold(range, widen);
    }
    for _ in 0..MAX_ROUNDS {
        let reach = GAP * (range[1] - range[0]);
        let near = values().filter(|value| (range[0] - reach..=range[1] + reach).contains(value));
        let grown = near.fold(range, widen);
        if std::mem::replace(&mut range, grown) == grown {
            break;
        }
    }

    let is_wild = |value: &f32| !(range[0]..=range[1]).contains(value);
    let mut wild = Vec::from_iter(values().filter(is_wild));
    wild.sort_unstable_by(f32::total_cmp);
    wild.dedup();
    let struck =
        series.iter().filter(|samples| of(samples, channel).any(|value| is_wild(&value))).count();
    let is_data = wild.len() > MAX_SENTINELS && 4 * struck > series.len();
    Some(if is_data { wild.into_iter().fold(range, widen) } else { range })
}

fn rounded([low, high]: [f32; 2]) -> [f32; 2] {
    let unit = 10_f64.powf(f64::from((high - low) / PARTS).log10().floor());
    let rounded = [(f64::from(low) / unit).floor() * unit, (f64::from(high) / unit).ceil() * unit]
        .map(|end| end as f32);
    if rounded.iter().all(|end| end.is_finite()) { rounded } else { [low, high] }
}
