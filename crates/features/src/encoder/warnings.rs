//! What would spoil a model's answers to some examples, with the remedy.

use super::Encoder;
use super::domain::{Domain, length};
use crate::{Dataset, Example, Samples};

/// A series is of a very different length if it is so many times shorter or longer than any in training.
const LENGTH_FACTOR: usize = 2;
/// Only a far longer text is unlike those of training.
const TEXT_FACTOR: usize = 4;
/// An input is in other units if no channel spans even this share of its range in training.
const SHRUNK: f32 = 0.002;
/// Fewer samples than this may lie close together by chance.
const MIN_SAMPLES: usize = 16;
/// A vocabulary fails a text if it lacks more than this share of the tokens.
const UNKNOWN: f64 = 0.4;
/// The share is measured on about so many texts.
const SAMPLE: usize = 2000;

impl Encoder {
    /// What is unlike its training data in some examples, or unknown to it, each with the remedy.
    ///
    /// | warning | when |
    /// | --- | --- |
    /// | Far outside the training range | A value is further from its channel's range than that range is wide. It is clipped there, so that it can't outweigh the others |
    /// | Far smaller than the training range | Every value is under 0.2% of its channel's range |
    /// | A very different length | A series is under half of the shortest in training, or over twice the longest. A text is over four times the longest, rounded up to a power of two |
    /// | Unknown tokens | The vocabulary lacks, or only spells out, over 40% of all tokens or half of some text's |
    /// | An empty text | Always |
    ///
    /// The training range leaves out wild values, such as a logger's -9999: those that lie beyond the others
    /// by ten times their span. Models of release 0.1.0 remember no range or length.
    pub fn warnings(&self, data: &Dataset) -> Vec<String> {
        let domain = &self.memory.domain;
        let found = [
            self.out_of_range(data),
            domain.shrunk(data),
            domain.other_lengths(data),
            empty_texts(data),
            self.unknown_tokens(data),
        ];
        found.into_iter().flatten().collect()
    }

    /// A warning, if it clips any value.
    #[doc(hidden)]
    pub fn out_of_range(&self, data: &Dataset) -> Option<String> {
        let (found, is_rare) =
            self.memory.domain.describe_outside(data, self.schema().channel_names().as_deref())?;
        Some(match is_rare {
            true => format!(
                "{found}; it is clipped. If it is a sentinel for a gap, empty it, and pass --missing fill"
            ),
            false => format!("{found}; check the units and the order of the channels"),
        })
    }

    /// A warning, if its vocabulary lacks much of the texts.
    #[doc(hidden)]
    pub fn unknown_tokens(&self, data: &Dataset) -> Option<String> {
        let stride = data.examples.len().div_ceil(SAMPLE).max(1);
        let texts = data.examples.iter().enumerate().step_by(stride);
        let counts = Vec::from_iter(
            texts.filter_map(|(at, example)| Some((at, self.lookup.coverage(example.text()?)?))),
        );
        let is_failed = |(unknown, all): (usize, usize)| unknown as f64 > UNKNOWN * all as f64;
        let (unknown, all) =
            counts.iter().fold((0, 0), |sum, (_, count)| (sum.0 + count.0, sum.1 + count.1));

        let remedy = "for another language, train with --embeddings multilingual, or with --embeddings scratch";
        if is_failed((unknown, all)) {
            let share = 100 * unknown / all;
            return Some(format!(
                "{share}% of the tokens are unknown to the vocabulary, or only spelled out; {remedy}"
            ));
        }
        let mut failed = counts.iter().filter(|(_, (unknown, all))| 2 * unknown > *all);
        let (first, _) = failed.next()?;
        Some(format!(
            "most tokens are unknown to the vocabulary in {} of {} texts, the first at {}; {remedy}",
            failed.count() + 1,
            counts.len(),
            data.name_of(*first)
        ))
    }
}

impl Domain {
    /// What is wrong with the training data itself, whose domain this is.
    pub fn warnings(&self, data: &Dataset) -> Vec<String> {
        let wild = self.describe_outside(data, data.schema.channel_names().as_deref()).map(|(found, _)| {
            format!("{found}; such a wild value is clipped. If it is a sentinel for a gap, empty it, and pass --missing fill")
        });
        wild.into_iter().chain(empty_texts(data)).collect()
    }

    /// The values that are clipped, and whether they are few.
    fn describe_outside(&self, data: &Dataset, names: Option<&[&str]>) -> Option<(String, bool)> {
        let mut struck = series(data)
            .filter_map(|(at, samples)| Some((at, samples, self.first_outside(samples)?)));
        let (at, samples, index) = struck.next()?;
        let (outside, all) = series(data).fold((0, 0), |(outside, all), (_, samples)| {
            (outside + self.outside(samples).count(), all + samples.values().len())
        });

        let (step, channel) = (index / samples.width(), index % samples.width());
        let name = names
            .and_then(|names| names.get(channel))
            .map_or((channel + 1).to_string(), |name| format!("{name:?}"));
        let [low, high] = self.ranges[channel];
        let which = match data.examples.len() {
            1 => "the input has".into(),
            count => format!("{} of {count} examples have", struck.count() + 1),
        };
        let found = format!(
            "{which} values far outside the training range: at {}, step {} of channel {name} is {}, \
             and the range is {low} to {high}",
            data.name_of(at),
            step + 1,
            samples.values()[index]
        );
        Some((found, 10 * outside < all))
    }

    fn shrunk(&self, data: &Dataset) -> Option<String> {
        let steps = || {
            series(data)
                .filter(|(_, s)| s.width() == self.ranges.len())
                .flat_map(|(_, s)| s.steps())
        };
        let is_shrunk = |(channel, [low, high]): (usize, &[f32; 2])| {
            steps().all(|step| step[channel].abs() <= SHRUNK * (high - low))
        };
        (steps().count() >= MIN_SAMPLES && self.ranges.iter().enumerate().all(is_shrunk))
            .then(|| "all values are far smaller than the training range; check the units".into())
    }

    fn other_lengths(&self, data: &Dataset) -> Option<String> {
        let [least, most] = self.lengths?;
        let is_text = data.examples.first()?.text().is_some();
        let factor = if is_text { TEXT_FACTOR } else { LENGTH_FACTOR };
        let lengths = data.examples.iter().map(length).enumerate();
        let mut odd = lengths.filter(|&(_, length)| {
            length.saturating_mul(factor) < least || length > most.saturating_mul(factor)
        });
        let (at, found) = odd.next()?;

        let (unit, trained, remedy) = match (is_text, least == most) {
            (true, _) => (
                "characters",
                format!("at most {most}"),
                "split long texts, or train on such texts".into(),
            ),
            (_, true) => (
                "steps",
                most.to_string(),
                format!("check the sampling rate, or pass --segment {most}"),
            ),
            _ => (
                "steps",
                format!("{least} to {most}"),
                format!("check the sampling rate, or pass --segment {most}"),
            ),
        };
        Some(format!(
            "{} of {} examples have a very different length from those of training: {} has {found} {unit}, \
             and those had {trained}; {remedy}",
            odd.count() + 1,
            data.examples.len(),
            data.name_of(at)
        ))
    }
}

fn series(data: &Dataset) -> impl Iterator<Item = (usize, &Samples)> {
    data.examples.iter().enumerate().filter_map(|(at, example)| Some((at, example.samples()?)))
}

fn empty_texts(data: &Dataset) -> Option<String> {
    let is_empty = |example: &Example| example.text().is_some_and(|text| text.trim().is_empty());
    let first = data.examples.iter().position(is_empty)?;
    Some(format!(
        "{} of {} texts are empty, the first at {}, so nothing tells their answers; remove them, or check --text-column",
        data.examples.iter().filter(|example| is_empty(example)).count(),
        data.examples.len(),
        data.name_of(first)
    ))
}
