//! Estimating a circuit's error, by simulating its noise on hard inputs.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::backends::{Clear, Sources};
use crate::contract::{Contract, Shape};
use crate::model::Model;
use crate::plan::stages::Stages;
use crate::program::{Prepared, WeightPool};
use crate::{Result, Sequence};

/// The inputs of each kind.
const DRAWS: usize = 8;
/// An estimate is this many times the root mean square of the simulated errors.
const MARGIN: f64 = 16.0;

/// Corners of the input box, with their exact scores. Some have a new corner at each step, and some
/// keep one, so that every state and every error adds up.
pub(super) struct Calibrator {
    inputs: Vec<Sequence>,
    exact: Vec<Vec<f64>>,
}

impl Calibrator {
    pub(super) fn new(model: &Model, steps: usize) -> Result<Self> {
        let (mut rng, width) = (Xoshiro256PlusPlus::seed_from_u64(0), model.width());
        let mut corners = |count: usize| -> Vec<f32> {
            (0..count * width).map(|_| if rng.random() { 1.0 } else { -1.0 }).collect()
        };
        let input = |index: usize| {
            Sequence::new(
                width,
                if index < DRAWS { corners(steps) } else { corners(1).repeat(steps) },
            )
        };
        let inputs: Vec<Sequence> = (0..2 * DRAWS).map(input).collect::<Result<_>>()?;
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

    /// The estimate for the stages of one shape, from some sources of noise. `contract` places the inputs.
    pub(super) fn error(
        &self,
        contract: &Contract,
        shape: Shape,
        stages: &Stages,
        sources: Sources,
    ) -> Result<f64> {
        let simulator = Clear::calibrating(&contract.parameters, sources);
        let (program, pool) = (stages.programs[0].clone(), WeightPool::default());
        let prepared = Prepared::new(&simulator, program, stages.limbs(), usize::MAX, &pool)?;

        let encrypt = |&at: &usize| contract.encrypt(&simulator, shape, &self.inputs, at);
        let outputs =
            prepared.run(&simulator, &mut |indices| indices.iter().map(encrypt).collect())?;
        let scores = contract.decrypt(
            &simulator,
            shape,
            &outputs,
            stages.output().scale,
            self.inputs.len(),
        )?;

        let errors = |(found, exact): (&Vec<f64>, &Vec<f64>)| {
            found.iter().zip(exact).map(|(a, b)| a - b).collect()
        };
        Ok(MARGIN * worst_kind(&Vec::from_iter(scores.iter().zip(&self.exact).map(errors))))
    }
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
