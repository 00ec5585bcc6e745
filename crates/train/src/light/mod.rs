//! The light recipe: one diagonal block behind a frozen client, with a ridge readout.
//!
//! The block only sums its features, so the readout is found in closed form, by least squares for every
//! task. Cross-validation chooses the ridge's penalty. The work is the client's, whose features are:
//!
//! | data | features |
//! | --- | --- |
//! | Recordings of any length, of one or many channels | A bank of 84 fixed filters of nine taps at several dilations, after MiniRocket (Dempster, Schmidt and Webb, 2021). Each of its 2,016 features is the share of samples at which a filter passes a threshold |
//! | Vectors of one shape, up to 4,096 values | Each value, standardised |
//! | A row of wide vectors | The mean of each channel |
//! | Samples, with `--per-token` | For each sample, 64 random mixtures of its channels. The block adds their squares too |
//! | Text | The sum of the deep recipe's table rows |
//!
//! A bank's thresholds are quantiles of the filters' responses to the training recordings. They use no
//! label, but every client gets them.

mod ridge;

use hssm_core::model::{Affine, Block, Carry, Network, Path, Quadratic, Steps};
use hssm_core::{Model, Sequence};
use hssm_features::Task as Goal;
use rayon::prelude::*;

use self::ridge::{Readout, Ridge};
use crate::calibration::calibrate;
use crate::error::refuse;
use crate::folds::Fold;
use crate::targets::best;
use crate::task::Task;
use crate::{Progress, Result};

/// Cross-validation chooses among these.
const PENALTIES: [f64; 5] = [0.001, 0.01, 0.1, 1.0, 10.0];
/// The tracks of a model with several steps.
const DECAYS: [f64; 4] = [0.25, 0.5, 0.9, 0.98];
/// The learning curve has the errors of models of these shares of a fold.
const CURVE: [usize; 5] = [16, 8, 4, 2, 1];
/// The ridge holds a square of the state.
const MAX_STATE: usize = 8192;
const IDENTITY: Quadratic = [0.0, 1.0, 0.0];
const OPEN: Quadratic = [1.0, 0.0, 0.0];
/// For raw samples, whose squares measure how much they swing.
const SQUARING: Quadratic = [1.0, 1.0, 0.0];

/// A block whose states are known for all examples, and whose readout is still to be found.
pub(crate) struct Light<'a> {
    task: &'a Task<'a>,
    decays: &'static [f64],
    gate: Quadratic,
    states: Vec<Vec<f32>>,
    /// What the readout should give for each example.
    targets: Vec<Vec<f32>>,
}

/// What cross-validation found.
pub(crate) struct Tuned {
    penalty: f64,
    /// The factor on the scores that makes their softmax a fair confidence.
    gain: f64,
    /// Of the held examples of each fold in turn.
    pub errors: Vec<f64>,
}

impl<'a> Light<'a> {
    pub fn new(task: &'a Task<'a>) -> Result<Self> {
        let (encoder, count) = (&task.encoder, task.targets.len());
        let decays = if encoder.steps() == Steps::Fixed(1) { &[0.0] } else { &DECAYS[..] };
        let state = decays.len() * encoder.width();
        refuse(
            state > MAX_STATE,
            format!(
                "a light model reads up to {MAX_STATE} values, not {state}; give a smaller --width"
            ),
        )?;
        let is_raw = encoder.channels().is_some() && encoder.steps() == Steps::Any;
        let mut light = Self {
            task,
            decays,
            gate: if is_raw { SQUARING } else { OPEN },
            states: Vec::new(),
            targets: (0..count).map(|at| task.targets.row(at)).collect(),
        };

        // With the identity as its readout, the model's own forward pass gives the state.
        let probe = light.model(Affine::identity(state))?;
        let state_after = |input: Sequence| -> Result<Vec<f32>> {
            let scores = probe.scores(&input)?;
            Ok(scores[scores.len() - state..].iter().map(|&value| value as f32).collect())
        };
        let states = (0..count).into_par_iter().map(|at| state_after(task.features(at)?));
        light.states = states.collect::<Result<_>>()?;
        Ok(light)
    }

    /// Takes the penalty with the least squared error on held-out examples.
    pub fn tune(&self, folds: &[Fold]) -> Result<Tuned> {
        let held_scores = |fold: &Fold| -> Result<Vec<Vec<Vec<f64>>>> {
            let ridge = self.ridge(&fold.kept);
            let scores = |readout: Readout| {
                fold.held.iter().map(|&at| readout.scores(&self.states[at])).collect()
            };
            PENALTIES.iter().map(|&penalty| ridge.solve(penalty).map(scores)).collect()
        };
        let by_fold = folds.par_iter().map(held_scores).collect::<Result<Vec<_>>>()?;
        let held = || folds.iter().flat_map(|fold| &fold.held);
        let scored = |choice: usize| by_fold.iter().flat_map(move |fold| &fold[choice]).zip(held());

        let targets = self.task.targets;
        let squares = |(scores, &at): (&Vec<f64>, &usize)| {
            let pairs = scores.iter().zip(&self.targets[at]);
            f64::from(targets.weights[at])
                * pairs.map(|(score, &target)| (score - f64::from(target)).powi(2)).sum::<f64>()
        };
        let choice = best(&Vec::from_iter(
            (0..PENALTIES.len()).map(|choice| -scored(choice).map(squares).sum::<f64>()),
        ));

        let gain = match targets.goal() {
            Goal::Regress => 1.0,
            Goal::Classify => calibrate(&Vec::from_iter(
                scored(choice).map(|(scores, &at)| (scores.clone(), targets.classes[at])),
            )),
            // Each label is a choice of two, whose odds are those of twice its score.
            _ => {
                let labels =
                    scored(choice).flat_map(|(scores, &at)| scores.iter().zip(&self.targets[at]));
                2.0 * calibrate(&Vec::from_iter(
                    labels.map(|(&score, &has)| (vec![score], usize::from(has > 0.0))),
                ))
            }
        };
        let errors = scored(choice).map(|(scores, &at)| targets.error(at, scores)).collect();
        Ok(Tuned { penalty: PENALTIES[choice], gain, errors })
    }

    /// The outputs for a fold's held examples of a model of its others.
    pub fn held_scores(&self, tuned: &Tuned, fold: &Fold) -> Result<Vec<Vec<f64>>> {
        let readout = self.ridge(&fold.kept).solve(tuned.penalty)?;
        let scores = |&at: &usize| {
            readout.scores(&self.states[at]).iter().map(|score| score * tuned.gain).collect()
        };
        Ok(fold.held.iter().map(scores).collect())
    }

    /// The mean error on a fold's held examples, for models of more and more of its others.
    fn curve(&self, fold: &Fold, penalty: f64) -> Result<Vec<(usize, f64)>> {
        let point = |&stride: &usize| {
            let some = Vec::from_iter(fold.kept.iter().copied().step_by(stride));
            let readout = self.ridge(&some).solve(penalty)?;
            let error =
                |&at: &usize| self.task.targets.error(at, &readout.scores(&self.states[at]));
            Ok((some.len(), fold.held.iter().map(error).sum::<f64>() / fold.held.len() as f64))
        };
        CURVE
            .par_iter()
            .filter(|&&stride| stride == 1 || fold.kept.len() >= 2 * stride)
            .map(point)
            .collect()
    }

    /// The model of all examples.
    pub fn fit(&self, tuned: &Tuned, folds: &[Fold], progress: &Progress) -> Result<Model> {
        if let Some(fold) = folds.first() {
            let curve = self.curve(fold, tuned.penalty)?;
            progress.log().errors = curve;
        }
        let all = Vec::from_iter(0..self.states.len());
        let Readout { weights, bias } = self.ridge(&all).solve(tuned.penalty)?;
        let by_row = (weights.transpose() * tuned.gain).data.into();
        self.model(Affine::dense(by_row, (bias * tuned.gain).data.into())?)
    }

    fn ridge(&self, examples: &[usize]) -> Ridge {
        let features = Vec::from_iter(examples.iter().map(|&at| &self.states[at][..]));
        let targets = Vec::from_iter(examples.iter().map(|&at| &self.targets[at][..]));
        let weights =
            Vec::from_iter(examples.iter().map(|&at| f64::from(self.task.targets.weights[at])));
        Ridge::new(&features, &targets, &weights)
    }

    fn model(&self, readout: Affine) -> Result<Model> {
        let same = || Affine::identity(self.task.encoder.width());
        let (gate, write) = (Path::new(same(), self.gate), Path::new(same(), IDENTITY));
        let block = Block::new(same(), gate, write, Carry::Public(self.decays.into()), readout);
        Ok(Model::new(Network::Recurrent(vec![block]), self.task.encoder.steps())?)
    }
}
