//! A bank of fixed filters that describes a recording of any length, after MiniRocket (Dempster,
//! Schmidt and Webb, 2021). Each feature is the share of samples at which a filter's response passes a
//! threshold.

use serde::{Deserialize, Serialize};

use super::scaler::Scaler;
use crate::encoder::check::require;
use crate::{Result, Samples};

/// The taps on each side of a filter's centre.
const REACH: usize = Filter::TAPS / 2;

/// Nine taps that add up to zero: 2 at three of them, and -1 at the others.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Filter {
    /// The taps that have the weight 2, from 0 to 8.
    pub raised: [usize; 3],
    /// The samples from one tap to the next.
    pub dilation: usize,
    /// It reads the sum of these channels.
    pub channels: Vec<usize>,
    /// Whether its taps may hang over the ends, as they always may in a recording that is too short.
    pub padded: bool,
    /// One for each of its features.
    pub thresholds: Vec<f32>,
}

impl Filter {
    /// The number of taps.
    pub const TAPS: usize = 9;

    /// The limit on the dilation.
    pub const MAX_DILATION: usize = 1 << 13;

    /// The most channels that it may add up.
    pub const MAX_CHANNELS: usize = 9;
}

/// Filters over standardised channels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bank {
    scaler: Scaler,
    filters: Vec<Filter>,
}

impl Bank {
    /// Filters of one dilation should stand together, as they then share work.
    pub fn new(scaler: Scaler, filters: Vec<Filter>) -> Self {
        Self { scaler, filters }
    }

    pub(super) fn channels(&self) -> usize {
        self.scaler.channels()
    }

    pub(super) fn width(&self) -> usize {
        self.filters.iter().map(|filter| filter.thresholds.len()).sum()
    }

    pub(super) fn check(&self) -> Result<()> {
        self.scaler.check()?;
        let is_sound = |filter: &Filter| {
            filter.raised.iter().all(|&tap| tap < Filter::TAPS)
                && (1..=Filter::MAX_DILATION).contains(&filter.dilation)
                && (1..=Filter::MAX_CHANNELS).contains(&filter.channels.len())
                && filter.channels.iter().all(|&channel| channel < self.channels())
                && !filter.thresholds.is_empty()
        };
        let unsound = self.filters.iter().position(|filter| !is_sound(filter));
        require(unsound.is_none(), || {
            format!(
                "filter {} has a tap, dilation, channel or threshold out of range",
                unsound.unwrap_or(0)
            )
        })
    }

    /// For each threshold of each filter, the share of its responses that lie above.
    pub(super) fn shares(&self, samples: &Samples) -> Result<Vec<f32>> {
        let mut recording = Recording::new(&self.scaler, samples)?;
        let mut shares = Vec::with_capacity(self.width());
        for filter in &self.filters {
            let responses = recording.responses(filter);
            for &threshold in &filter.thresholds {
                let above: u32 = responses.iter().map(|&value| u32::from(value > threshold)).sum();
                shares.push(above as f32 / responses.len().max(1) as f32);
            }
        }
        Ok(shares)
    }
}

/// A recording that filters run over.
pub struct Recording {
    length: usize,
    channels: Vec<Channel>,
    responses: Vec<f32>,
}

/// One standardised channel, with what all filters of a dilation share.
#[derive(Default)]
struct Channel {
    samples: Vec<f32>,
    dilation: usize,
    /// Three times the samples, between the zeros that the taps reach at either end.
    tripled: Vec<f32>,
    /// The sum of all nine taps around each sample.
    sums: Vec<f32>,
}

impl Recording {
    /// Standardises the samples.
    pub fn new(scaler: &Scaler, samples: &Samples) -> Result<Self> {
        let channel = |samples| Channel { samples, ..Channel::default() };
        let channels = scaler.standardised(samples)?.into_iter().map(channel).collect();
        Ok(Self { length: samples.steps().len(), channels, responses: Vec::new() })
    }

    /// The filter's output at each sample that it may be centred on.
    pub fn responses(&mut self, filter: &Filter) -> &[f32] {
        let margin = REACH * filter.dilation;
        let skipped = if filter.padded || self.length <= 2 * margin { 0 } else { margin };
        let count = self.length - 2 * skipped;
        self.responses.clear();
        self.responses.resize(count, 0.0);

        // 2 at the raised taps and -1 elsewhere is 3 at the raised taps, less the sum of all.
        for &channel in &filter.channels {
            let channel = &mut self.channels[channel];
            channel.dilate(filter.dilation);
            let tap = |tap: usize| &channel.tripled[skipped + tap * filter.dilation..][..count];
            let ([a, b, c], sums) = (filter.raised.map(tap), &channel.sums[skipped..][..count]);
            for (at, response) in self.responses[..count].iter_mut().enumerate() {
                *response += a[at] + b[at] + c[at] - sums[at];
            }
        }
        &self.responses
    }
}

impl Channel {
    fn dilate(&mut self, dilation: usize) {
        if self.dilation == dilation {
            return;
        }
        let margin = vec![0.0; REACH * dilation];
        let padded = [&margin[..], &self.samples, &margin].concat();
        self.sums = vec![0.0; self.samples.len()];
        for tap in 0..Filter::TAPS {
            self.sums.iter_mut().zip(&padded[tap * dilation..]).for_each(|(sum, x)| *sum += x);
        }
        self.tripled = padded.into_iter().map(|sample| 3.0 * sample).collect();
        self.dilation = dilation;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn responses_are_those_of_the_plain_sum_over_taps() {
        let values =
            Vec::from_iter((0..60).map(|at| (at as f32 * 0.7).sin() * (1 + at % 2) as f32));
        let samples = Samples::new(2, values).unwrap();
        let scaler = Scaler::fit(&[&samples], 1).unwrap();
        let channels = scaler.standardised(&samples).unwrap();
        let mut recording = Recording::new(&scaler, &samples).unwrap();

        // The last filter spans more than the 30 samples.
        for (dilation, padded, centres) in [(1, true, 0..30), (3, false, 12..18), (4, false, 0..30)]
        {
            let raised = [0, 4, 7];
            let filter =
                Filter { raised, dilation, channels: vec![1, 0], padded, thresholds: vec![] };
            let plain = |centre: usize| -> f32 {
                let term = |tap: usize| {
                    let at = (centre + tap * dilation)
                        .checked_sub(4 * dilation)
                        .filter(|&at| at < 30)?;
                    Some(
                        (channels[0][at] + channels[1][at])
                            * if raised.contains(&tap) { 2.0 } else { -1.0 },
                    )
                };
                (0..9).filter_map(term).sum()
            };
            let responses = recording.responses(&filter);
            assert_eq!(responses.len(), centres.len());
            assert!(
                centres.zip(responses).all(|(centre, found)| (plain(centre) - found).abs() < 1e-4)
            );
        }
    }
}
