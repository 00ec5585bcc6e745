//! Standardises numeric samples and cuts them into windows.

use serde::{Deserialize, Serialize};

use super::{Layout, Term, Terms};
use crate::encoder::check::require;
use crate::{Error, Result, Samples};

/// Standard scores are capped here, so that no outlier overflows a sum before it is clipped.
const MAX_SCORE: f64 = 1e6;

/// Standardises each channel, and averages the samples of a chunk into `window` equal cells.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scaler {
    mean: Vec<f64>,
    deviation: Vec<f64>,
    window: usize,
}

impl Scaler {
    /// The most cells in a chunk.
    pub const MAX_WINDOW: usize = 256;

    /// Measures each channel over all samples of the examples, which must share one width.
    pub fn fit(examples: &[&Samples], window: usize) -> Result<Self> {
        let channels = examples.first().ok_or(Error::Empty)?.width();
        examples.iter().try_for_each(|example| check_width(channels, example))?;
        let samples = || examples.iter().flat_map(|example| example.steps());
        let count = samples().count().max(1) as f64;
        let average = |of: &dyn Fn(usize, f64) -> f64| {
            let mut sums = vec![0.0; channels];
            for (channel, &value) in samples().flat_map(|sample| sample.iter().enumerate()) {
                sums[channel] += of(channel, value.into());
            }
            sums.into_iter().map(|sum| sum / count)
        };
        let mean: Vec<f64> = average(&|_, value| value).collect();
        let deviation = average(&|channel, value| (value - mean[channel]).powi(2))
            .zip(&mean)
            // A channel that varies by less than its own rounding is constant.
            .map(|(variance, mean)| Some(variance.sqrt()).filter(|&d| d > mean.abs() * 1e-8))
            .map(|deviation| deviation.unwrap_or(1.0))
            .collect();
        Ok(Self { mean, deviation, window })
    }

    /// The same, but so many deviations come to 1.
    #[must_use]
    pub fn widened(mut self, deviations: f64) -> Self {
        self.deviation.iter_mut().for_each(|deviation| *deviation *= deviations);
        self
    }

    pub(super) fn channels(&self) -> usize {
        self.mean.len()
    }

    pub(super) fn rows(&self) -> usize {
        self.window * self.channels()
    }

    pub(super) fn check(&self) -> Result<()> {
        require((1..=Self::MAX_WINDOW).contains(&self.window), || {
            format!("its window is {}; 1 to {} are allowed", self.window, Self::MAX_WINDOW)
        })?;
        let paired = !self.mean.is_empty() && self.mean.len() == self.deviation.len();
        require(paired && self.deviation.iter().all(|&deviation| deviation > 0.0), || {
            "each channel needs a mean and a positive deviation".into()
        })
    }

    /// The standard scores of each channel.
    pub(super) fn standardised(&self, samples: &Samples) -> Result<Vec<Vec<f32>>> {
        check_width(self.channels(), samples)?;
        let scores = |channel: usize| {
            samples.steps().map(|sample| self.score(channel, sample[channel].into())).collect()
        };
        Ok((0..self.channels()).map(scores).collect())
    }

    fn score(&self, channel: usize, value: f64) -> f32 {
        ((value - self.mean[channel]) / self.deviation[channel]).clamp(-MAX_SCORE, MAX_SCORE) as f32
    }

    pub(super) fn terms(&self, samples: &Samples, layout: Layout) -> Result<Terms> {
        let channels = self.channels();
        check_width(channels, samples)?;
        let length = samples.steps().len();
        let (padding, chunks) = layout.split(length);
        let cells = if length == 0 { 0 } else { chunks * self.window };
        let mut terms = Vec::new();
        for cell in 0..cells {
            // With more cells than samples, a sample fills several.
            let start = cell * length / cells;
            let end = ((cell + 1) * length / cells).max(start + 1);
            let values = &samples.values()[start * channels..end * channels];
            for channel in 0..channels {
                let sum: f64 =
                    values[channel..].iter().step_by(channels).map(|&v| f64::from(v)).sum();
                terms.push(Term {
                    step: (padding + cell / self.window) as u32,
                    row: (cell % self.window * channels + channel) as u32,
                    weight: self.score(channel, sum / (end - start) as f64),
                });
            }
        }
        Ok(Terms { steps: padding + chunks, terms })
    }
}

pub(super) fn check_width(channels: usize, samples: &Samples) -> Result<()> {
    match samples.width() {
        width if width == channels => Ok(()),
        width => Err(Error::invalid(format!(
            "the model reads samples of width {channels}, and this input has width {width}; docs/reference/inputs.md says how a file marks steps and channels"
        ))),
    }
}
