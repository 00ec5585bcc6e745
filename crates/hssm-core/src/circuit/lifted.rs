//! One diagonal block as a linear map of its features' Chebyshev polynomials.
//!
//! What a feature `x` writes is a polynomial of it, and so `Σ_k c_k T_k(x)`. The `T_k` need no weight,
//! so a client can send them; and like `x` they lie in [-1, 1], so the `c_k` stay small.

use super::choose::check_stream;
use super::folded::Folding;
use crate::contract::{Contract, Lifting, Schedule};
use crate::model::{Decays, Model, Network};
use crate::program::block_length;
use crate::steps::Steps;
use crate::{Error, Result};

/// Each distinct decay of a stream has accumulators of its own, which every step and readout touches.
const MAX_TRACKS: usize = 64;

/// The coefficients of `T_0` to `T_4`.
type Series = [f64; Lifting::MAX_DEGREE + 1];

/// Row `p` is `x^p` as a series.
const POWERS: [Series; Lifting::MAX_DEGREE + 1] = [
    [1.0, 0.0, 0.0, 0.0, 0.0],
    [0.0, 1.0, 0.0, 0.0, 0.0],
    [0.5, 0.0, 0.5, 0.0, 0.0],
    [0.0, 0.75, 0.0, 0.25, 0.0],
    [0.375, 0.0, 0.5, 0.0, 0.125],
];

/// A model in the form that both lifted schedules compute.
#[derive(Clone, Debug)]
pub(crate) struct Lifted {
    pub is_stream: bool,
    /// The polynomials of each feature that it has weights for.
    pub degree: usize,
    pub steps: Steps,
    /// The last steps that it reads of a request of any length.
    pub horizon: Option<usize>,
    /// Those that count, whatever a client sends.
    pub remembered: Option<usize>,
    pub truncation_error: f64,
    pub bias: Vec<f64>,
    /// What each feature writes.
    series: Vec<Series>,
    decays: Decays,
    /// For each output, a weight for each feature of each track.
    readouts: Vec<Vec<f64>>,
}

/// `constant + Σ weights · values`.
#[derive(Clone, Debug)]
pub(crate) struct Functional {
    pub weights: Vec<f64>,
    pub constant: f64,
}

/// All of a state that shrinks by one decay.
#[derive(Clone, Debug)]
pub(crate) struct Track {
    pub decay: f64,
    /// For each output, what the newest step adds to it.
    pub outputs: Vec<Functional>,
}

impl Lifted {
    /// A model of any length reads the last `horizon` steps of a request, or by default all that count.
    pub(crate) fn new(model: &Model, schedule: Schedule, horizon: Option<usize>) -> Result<Self> {
        let lacks =
            |what: &str| Error::Unsupported(format!("the {schedule} schedule takes {what}"));
        let unsuited = || lacks("one diagonal block with public decays");
        let Network::Recurrent(blocks) = model.network() else { return Err(unsuited()) };
        let folding = Folding::new(blocks, model.steps()).ok_or_else(unsuited)?;

        let is_stream = schedule.is_stream();
        if !is_stream && horizon.is_none() && !folding.is_small() {
            return Err(lacks("faster decays, or a fixed number of steps"));
        }
        let horizon = folding.horizon().filter(|_| !is_stream).map(|own| horizon.unwrap_or(own));

        let series = |feature: usize| {
            let term =
                |k: usize, power: usize| POWERS[power][k] * folding.coefficient(feature, power);
            std::array::from_fn(|k| (0..POWERS.len()).map(|power| term(k, power)).sum())
        };
        let output = &blocks[0].output;
        Ok(Self {
            is_stream,
            degree: folding.degree(),
            steps: if is_stream { Steps::Any } else { model.steps() },
            horizon,
            remembered: folding.horizon(),
            truncation_error: folding.truncation_error(horizon),
            bias: output.bias().to_vec(),
            series: (0..model.width()).map(series).collect(),
            decays: blocks[0].decays().ok_or_else(unsuited)?,
            readouts: (0..output.outputs()).map(|row| output.dense_row(row)).collect(),
        })
    }

    /// For the steps that a contract's client sends. Polynomials that the model doesn't need get no weight.
    pub(crate) fn of(model: &Model, contract: &Contract) -> Result<Self> {
        let own = Self::new(model, contract.schedule, contract.horizon)?;
        let sent = contract.lifting.map_or(0, |lifting| lifting.degree);
        Ok(Self { degree: own.degree.max(sent), ..own })
    }

    /// The values of one step.
    pub(crate) fn values(&self) -> usize {
        self.series.len() * self.degree
    }

    /// What each of so many steps adds to an output, the oldest first.
    pub(crate) fn by_step(&self, output: usize, steps: usize) -> impl Iterator<Item = Functional> {
        (0..steps).rev().map(move |age| self.functional(output, |decay| decay.powi(age as i32)))
    }

    /// One track for each distinct decay, the fastest first.
    pub(crate) fn tracks(&self) -> Result<Vec<Track>> {
        let track = |decay: f64| {
            let own = |output| self.functional(output, |other| f64::from(other == decay));
            Track { decay, outputs: (0..self.bias.len()).map(own).collect() }
        };
        let mut decays = self.decays.concat();
        decays.sort_by(f64::total_cmp);
        decays.dedup();
        check_stream(&decays)?;
        if decays.len() > MAX_TRACKS {
            return Err(Error::Unsupported(format!(
                "a lifted stream takes up to {MAX_TRACKS} distinct decays, and the model has {}",
                decays.len()
            )));
        }
        Ok(decays.into_iter().map(track).collect())
    }

    /// The model's state, from `sum(decay, value)`, which is `Σ decay^age · value` over all steps.
    /// With `None` for a value, that is the sum of the powers alone.
    pub(crate) fn state(&self, sum: impl Fn(f64, Option<usize>) -> f64) -> Vec<f64> {
        let cell = |(feature, &decay): (usize, &f64)| {
            let value = |k: usize| k.checked_sub(1).map(|k| feature * self.degree + k);
            (0..=self.degree).map(|k| self.series[feature][k] * sum(decay, value(k))).sum::<f64>()
        };
        self.decays.iter().flat_map(|track| track.iter().enumerate().map(cell)).collect()
    }

    /// What one step adds to an output, if each cell of the state has been multiplied by `factor(decay)`.
    fn functional(&self, output: usize, factor: impl Fn(f64) -> f64) -> Functional {
        let (width, mut constant) = (self.series.len(), 0.0);
        let mut weights = Vec::with_capacity(self.values());
        for (feature, series) in self.series.iter().enumerate() {
            let tracks = self.decays.iter().zip(self.readouts[output].chunks(width));
            let readout: f64 =
                tracks.map(|(decays, row)| factor(decays[feature]) * row[feature]).sum();
            constant += readout * series[0];
            weights.extend(series[1..=self.degree].iter().map(|c| readout * c));
        }
        Functional { weights, constant }
    }
}

impl Track {
    /// Its accumulators after so many steps, if it keeps up to `history`.
    pub(crate) fn held(&self, history: usize, steps: u64) -> usize {
        let most = if self.decay == 0.0 { 1 } else { history };
        steps.div_ceil(block_length(self.decay)).min(most as u64) as usize
    }
}

impl Functional {
    /// The most that the values can add.
    pub(crate) fn total(&self) -> f64 {
        self.weights.iter().map(|weight| weight.abs()).sum()
    }

    /// The factor on the variance of independent noises in the values.
    pub(crate) fn squares(&self) -> f64 {
        self.weights.iter().map(|weight| weight * weight).sum()
    }
}
