//! The frozen front ends for numeric data. They are fitted to the training samples, but to no label.

use hssm_features::lookup::{Filter, Layout, Lookup, Measure, Scaler, Summary};
use hssm_features::{Encoder, Samples};
use rand::SeedableRng;
use rayon::prelude::*;
use serde::Serialize;

use super::CLIP;
use super::bank::bank;
use crate::rng::Rng;
use crate::tensors::gaussians;
use crate::{Options, Result};

/// The features of a bank: 24 for each kernel.
const BANK_WIDTH: usize = 2016;
/// Windows fill up to one run of the packed schedule.
const WINDOWS: usize = 32;
const WINDOW_WIDTH: usize = 256;
const MAX_WINDOW: usize = 16;
/// Random mixtures of a stream's channels. Their squares span the products of up to 10 channels.
const MIXTURES: usize = 64;
/// The mean correlation of neighbouring steps above which they are a signal.
const SMOOTH: f32 = 0.1;
/// Centres and spreads are measured on at most this many examples.
const MEASURED: usize = 2048;

/// What a client makes of a numeric example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Front {
    /// What a bank of filters measures of the whole recording.
    Bank,
    /// All its values as they are.
    Vector,
    /// The mean of each channel.
    Means,
    /// A step for each short window of raw samples.
    Windows,
    /// A step for each sample, of random mixtures of its channels.
    Mixtures,
}

impl Front {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Bank => "a filter bank",
            Self::Vector => "the values as a vector",
            Self::Means => "the channels' means",
            Self::Windows => "raw windows",
            Self::Mixtures => "mixtures of the channels",
        }
    }
}

/// The numeric examples of the training data, of which there is at least one.
pub(crate) struct Series<'a> {
    examples: Vec<&'a Samples>,
    /// The median length.
    length: usize,
    channels: usize,
}

impl<'a> Series<'a> {
    pub fn new(examples: Vec<&'a Samples>) -> Self {
        let mut lengths = Vec::from_iter(examples.iter().map(|samples| samples.steps().len()));
        lengths.sort_unstable();
        Self { length: lengths[lengths.len() / 2], channels: examples[0].width(), examples }
    }

    /// The front ends of a light model that suit the data's shape, the likeliest first.
    pub fn light_fronts(&self) -> Vec<Front> {
        let values = self.length * self.channels;
        let is_vector = (1..=Encoder::MAX_WIDTH).contains(&values)
            && self.examples.iter().all(|samples| samples.values().len() == values);
        let has_time = self.length >= Filter::TAPS;

        let mut fronts = Vec::from_iter(has_time.then_some(Front::Bank));
        if is_vector {
            fronts.insert(if has_time && self.is_smooth() { 1 } else { 0 }, Front::Vector);
        }
        // A row of vectors has more channels than a bank could cover.
        if fronts.is_empty() || (self.length > 1 && self.channels > MIXTURES) {
            fronts.insert(0, Front::Means);
        }
        fronts
    }

    /// Whether a deep model has an order of steps to learn from, at a width that is fast.
    pub fn suits_windows(&self) -> bool {
        self.length > 1 && self.channels <= WINDOW_WIDTH
    }

    pub fn encoder(&self, front: Front, options: &Options, labels: Vec<String>) -> Result<Encoder> {
        let rng = &mut Rng::seed_from_u64(options.seed);
        let scaler = |window| Scaler::fit(&self.examples, window).map(|s| s.widened(CLIP.into()));
        let lookup = match front {
            Front::Bank => {
                let width = options.width.unwrap_or(BANK_WIDTH);
                self.summary(Measure::Bank(bank(&self.examples, self.length, width, rng)?))?
            }
            Front::Vector => {
                self.summary(Measure::Values { steps: self.length, channels: self.channels })?
            }
            Front::Means => Lookup::samples(scaler(1)?, Layout::Chunks(1))?,
            Front::Windows if options.per_token => Lookup::samples(scaler(1)?, Layout::PerToken)?,
            Front::Windows => {
                let chunks = options.chunks.unwrap_or(self.length.clamp(1, WINDOWS));
                let most = (WINDOW_WIDTH / self.channels).clamp(1, MAX_WINDOW);
                let window = options.window.unwrap_or(self.length.div_ceil(chunks).clamp(1, most));
                Lookup::samples(scaler(window)?, Layout::Chunks(chunks))?
            }
            Front::Mixtures => {
                let width = options.width.unwrap_or(MIXTURES);
                let table =
                    gaussians(self.channels * width, (self.channels as f32).powf(-0.5), rng);
                let lookup = Lookup::samples(scaler(1)?, Layout::PerToken)?;
                return Ok(lookup.into_encoder(labels, width, &table)?);
            }
        };
        Ok(lookup.into_direct_encoder(labels)?)
    }

    /// Centres and scales each measurement.
    fn summary(&self, measure: Measure) -> Result<Lookup> {
        let rows = self.some().into_par_iter().map(|samples| measure.of(samples));
        let (centre, deviations) = moments(&rows.collect::<Result<Vec<_>, _>>()?);
        let spread = match measure {
            // Shares have one unit. One that hardly varies is mostly chance, and is not magnified in full.
            Measure::Bank(_) => {
                let mean = deviations.iter().sum::<f32>() / deviations.len() as f32;
                Vec::from_iter(deviations.iter().map(|deviation| (deviation + mean) / 2.0))
            }
            Measure::Values { .. } => deviations,
        };
        let spread =
            spread.into_iter().map(|spread| if spread > 0.0 { CLIP * spread } else { 1.0 });
        Ok(Lookup::summary(Summary::new(measure, centre, spread.collect()))?)
    }

    /// Whether neighbouring steps go together, as in a signal and not in an encoder's vector. All
    /// examples must have one shape.
    fn is_smooth(&self) -> bool {
        let rows = Vec::from_iter(self.some().into_iter().map(|samples| samples.values().to_vec()));
        let (centre, deviations) = moments(&rows);
        let score =
            |row: &[f32], at: usize| (row[at] - centre[at]) / deviations[at].max(f32::MIN_POSITIVE);
        let correlation = |at: usize| {
            let products = rows.iter().map(|row| score(row, at - self.channels) * score(row, at));
            products.sum::<f32>() / rows.len() as f32
        };
        let pairs = self.channels..centre.len();
        (pairs.clone().map(correlation).sum::<f32>() / pairs.len() as f32).abs() > SMOOTH
    }

    /// Examples from all over the data.
    fn some(&self) -> Vec<&'a Samples> {
        let count = self.examples.len().min(MEASURED);
        (0..count).map(|at| self.examples[at * self.examples.len() / count]).collect()
    }
}

/// The mean and the deviation of each column.
fn moments(rows: &[Vec<f32>]) -> (Vec<f32>, Vec<f32>) {
    let of_column = |at: usize| {
        let (column, count) = (rows.iter().map(|row| f64::from(row[at])), rows.len() as f64);
        let mean = column.clone().sum::<f64>() / count;
        let variance = column.map(|value| (value - mean).powi(2)).sum::<f64>() / count;
        (mean as f32, variance.sqrt() as f32)
    };
    (0..rows[0].len()).map(of_column).unzip()
}
