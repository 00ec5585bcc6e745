//! What a model asks of the modulus, whatever the parameters.

use crate::circuit::{Functional, Lifted, Track};
use crate::program::block_length;
use crate::{Error, Result};

/// The most weights of a request's circuit, over all outputs.
const MAX_WEIGHTS: usize = 1 << 24;

/// The sizes of each output's weights, over the longest input or an endless stream.
pub(super) struct Demand {
    outputs: Vec<Output>,
    /// The most that forgetting old steps can change a score.
    pub truncation_error: f64,
    /// For a stream: rounding the readout's weights to a scale `V` moves a score by at most this over `V`.
    pub reading: Option<f64>,
}

#[derive(Default)]
struct Output {
    /// Of a request; a stream's weights change with each step.
    weights: Vec<f64>,
    /// The sum of the weights' magnitudes, and that of their squares.
    total: f64,
    squares: f64,
    /// The largest magnitude of the constant, which changes with the length.
    constant: f64,
}

impl Demand {
    /// A stream keeps `history` accumulators of each track.
    pub(super) fn new(circuit: &Lifted, history: usize) -> Result<Self> {
        match circuit.steps.fixed().or(circuit.horizon) {
            Some(longest) => Self::of_requests(circuit, longest),
            None => Self::of_streams(circuit, history),
        }
    }

    fn of_requests(circuit: &Lifted, steps: usize) -> Result<Self> {
        let count = steps.saturating_mul(circuit.values()).saturating_mul(circuit.bias.len());
        if count > MAX_WEIGHTS {
            return Err(Error::Unsupported(format!(
                "the lifted schedule takes up to {MAX_WEIGHTS} weights, and this model would have {count}"
            )));
        }
        let output = |(index, &bias): (usize, &f64)| {
            let (mut output, mut constant) = (Output::default(), bias);
            let newest_first = Vec::from_iter(circuit.by_step(index, steps)).into_iter().rev();
            for step in newest_first {
                constant += step.constant;
                // An input of fixed length has only the last of these constants.
                let shorter = if circuit.steps.fixed().is_some() { 0.0 } else { output.constant };
                output.constant = shorter.max(constant.abs());
                output.total += step.total();
                output.squares += step.squares();
                output.weights.extend(step.weights);
            }
            output
        };
        let outputs = circuit.bias.iter().enumerate().map(output).collect();
        Ok(Self { outputs, truncation_error: circuit.truncation_error, reading: None })
    }

    /// No track is trusted to cancel another.
    fn of_streams(circuit: &Lifted, history: usize) -> Result<Self> {
        let tracks = circuit.tracks()?;
        let sum = |output: usize, of: &dyn Fn(f64, &Functional) -> f64| -> f64 {
            tracks.iter().map(|Track { decay, outputs }| of(*decay, &outputs[output])).sum()
        };
        let worst = |of: &dyn Fn(f64, &Functional) -> f64| {
            (0..circuit.bias.len()).map(|output| sum(output, of)).fold(0.0, f64::max)
        };
        let output = |(index, bias): (usize, &f64)| Output {
            weights: Vec::new(),
            total: sum(index, &|a, step| step.total() / (1.0 - a)),
            squares: sum(index, &|a, step| (step.squares() / (1.0 - a * a)).sqrt()).powi(2),
            constant: bias.abs() + sum(index, &|a, step| step.constant.abs() / (1.0 - a)),
        };

        // The youngest step that is dropped is older than all the whole blocks that are kept.
        let dropped =
            |a: f64| a.powi((block_length(a) * (history as u64 - 1) + 1) as i32) / (1.0 - a);
        // Each weight is off by half a unit, and meets an accumulator of at most `Σ a^-phase`, with
        // each of those factors rounded up.
        let accumulated =
            |a: f64| (0..block_length(a)).map(|phase| a.powi(-(phase as i32)) + 0.5).sum::<f64>();
        let used =
            |step: &Functional| step.weights.iter().filter(|&&weight| weight != 0.0).count() as f64;
        Ok(Self {
            outputs: circuit.bias.iter().enumerate().map(output).collect(),
            truncation_error: worst(&|a, step| step.total() * dropped(a)),
            reading: Some(worst(&|a, step| history as f64 * used(step) * accumulated(a) / 2.0)),
        })
    }

    /// No score has a larger magnitude, since every value lies in [-1, 1].
    pub(super) fn range(&self) -> f64 {
        self.worst(|output| output.total + output.constant)
    }

    /// The largest sum of the magnitudes of one output's weights.
    pub(super) fn total(&self) -> f64 {
        self.worst(|output| output.total)
    }

    /// The magnitude of a request's largest weight.
    pub(super) fn largest(&self) -> f64 {
        self.worst(|output| output.weights.iter().map(|weight| weight.abs()).fold(0.0, f64::max))
    }

    /// The weights of each output of a request.
    pub(super) fn count(&self) -> f64 {
        self.worst(|output| output.weights.len() as f64)
    }

    /// The deviation of a score over that of each value's noise. When `span` outputs share a product,
    /// the weights of all of them meet noise.
    pub(super) fn gain(&self, span: usize) -> f64 {
        let squares = |outputs: &[Output]| outputs.iter().map(|output| output.squares).sum::<f64>();
        self.outputs.chunks(span).map(squares).fold(0.0, f64::max).sqrt()
    }

    /// The most that a score moves when the weights are rounded to `scale`, and the factors with which
    /// a stream writes to `write_scale`.
    pub(super) fn rounding(&self, scale: f64, write_scale: f64) -> f64 {
        let off = |weight: &f64| ((weight * scale).round() - weight * scale).abs() / scale;
        match self.reading {
            Some(reading) => reading / scale + self.total() / (2.0 * write_scale),
            None => self.worst(|output| output.weights.iter().map(off).sum()),
        }
    }

    /// An overflow gives NaN, which `max` would skip.
    fn worst(&self, of: impl Fn(&Output) -> f64) -> f64 {
        let finite = |value: f64| if value.is_nan() { f64::INFINITY } else { value };
        self.outputs.iter().map(of).map(finite).fold(0.0, f64::max)
    }
}
