//! Estimating a circuit's error, by simulating its noise on hard inputs.
//!
//! The inputs are 16 *corners* of the input box: each feature is -1 or 1. Eight take a random corner at each
//! step, and eight hold one corner throughout, so that states and errors add up. They have the model's
//! number of steps, or 64 if it takes any number, and run at the scales of the longest input. Each is
//! simulated in the first slot, where a key switch is noisiest. The estimate is 16 times the root mean
//! square of the error, for the worse of the two kinds and the worst class and layout.
//!
//! A language model has eight texts of random steps of ±0.5 instead. They outlast its state, so the estimate
//! counts the writes that are dropped.
//!
//! An estimate is no guarantee: an input that drives inner values far above the simulated ones can exceed
//! it. `Contract::error_of` grows it for inputs that are longer than these, or have larger scores.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::backends::{Clear, Sources};
use crate::model::Model;
use crate::plan::compiled::Compiled;
use crate::plan::evaluator::Evaluator;
use crate::{Result, Sequence};

/// The inputs of each kind.
const DRAWS: usize = 8;
/// An estimate is this many times the root mean square of the simulated errors.
const MARGIN: f64 = 16.0;
/// The features of a trained table have about 0.3 as their deviation, and hardly ever all reach 1.
const TOKEN_SIZE: f32 = 0.5;

/// Corners of the input box, with their exact scores. Some have a new corner at each step, and some
/// keep one, so that every state and every error adds up.
pub(super) struct Calibrator {
    inputs: Vec<Sequence>,
    exact: Vec<Vec<f64>>,
}

impl Calibrator {
    pub(super) fn new(model: &Model, steps: usize) -> Result<Self> {
        let (mut corners, width) = (corners(model.width(), 1.0), model.width());
        let input = |index: usize| {
            Sequence::new(
                width,
                if index < DRAWS { corners(steps) } else { corners(1).repeat(steps) },
            )
        };
        Self::of(model, (0..2 * DRAWS).map(input).collect::<Result<_>>()?)
    }

    /// For a language model: a new corner of a smaller box at each step, like the tokens of a text.
    pub(super) fn of_texts(model: &Model, steps: usize) -> Result<Self> {
        let mut corners = corners(model.width(), TOKEN_SIZE);
        let input = |_| Sequence::new(model.width(), corners(steps));
        Self::of(model, (0..DRAWS).map(input).collect::<Result<_>>()?)
    }

    fn of(model: &Model, inputs: Vec<Sequence>) -> Result<Self> {
        let exact = inputs.iter().map(|input| model.scores(input)).collect::<Result<_>>()?;
        Ok(Self { inputs, exact })
    }

    pub(super) fn steps(&self) -> usize {
        self.inputs[0].len()
    }

    /// The typical magnitude of a score, on the kind of input that has the larger ones.
    pub(super) fn typical_score(&self) -> f64 {
        worst_kind(&self.exact)
    }

    /// The estimate for a circuit of its steps, from some sources of noise.
    pub(super) fn error(&self, circuit: Compiled, sources: Sources) -> Result<f64> {
        let simulator = Clear::calibrating(&circuit.contract.parameters, sources);
        let (shape, scale) = (circuit.shape, circuit.output_scale());
        let evaluator = Evaluator::new(&simulator, circuit)?;
        let contract = evaluator.compiled().contract();

        let encrypt = |&at: &usize| contract.encrypt(&simulator, shape, &self.inputs, at);
        let mut inputs = |indices: &[usize]| indices.iter().map(encrypt).collect();
        let outputs = evaluator.evaluate(&simulator, shape.steps, &mut inputs)?;
        let scores = contract.decrypt(&simulator, shape, &outputs, scale, self.inputs.len())?;

        let errors = |(found, exact): (&Vec<f64>, &Vec<f64>)| {
            found.iter().zip(exact).map(|(a, b)| a - b).collect()
        };
        Ok(MARGIN * worst_kind(&Vec::from_iter(scores.iter().zip(&self.exact).map(errors))))
    }
}

/// Draws so many random corners of a box of this `size` at each call, the same in every run.
fn corners(width: usize, size: f32) -> impl FnMut(usize) -> Vec<f32> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    move |count| (0..count * width).map(|_| if rng.random() { size } else { -size }).collect()
}

/// The largest root mean square of one class's values over the inputs of one kind.
fn worst_kind(by_input: &[Vec<f64>]) -> f64 {
    let mut worst: f64 = 0.0;
    for kind in by_input.chunks(DRAWS) {
        for class in 0..kind[0].len() {
            let mean_square =
                kind.iter().map(|values| values[class].powi(2)).sum::<f64>() / DRAWS as f64;
            worst =
                worst.max(if mean_square.is_nan() { f64::INFINITY } else { mean_square.sqrt() });
        }
    }
    worst
}
