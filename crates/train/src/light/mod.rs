//! The light recipe: one diagonal block behind a frozen client, with a ridge readout.

mod ridge;

use hssm_core::model::{Affine, Block, Carry, Network, Path, Quadratic, Steps};
use hssm_core::{Model, Sequence};
use rayon::prelude::*;

use self::ridge::{Readout, Ridge};
use crate::Result;
use crate::calibration::calibrate;
use crate::error::refuse;
use crate::folds::Fold;
use crate::task::{Task, best};

/// Cross-validation chooses among these.
const PENALTIES: [f64; 5] = [0.001, 0.01, 0.1, 1.0, 10.0];
/// The tracks of a model with several steps.
const DECAYS: [f64; 4] = [0.25, 0.5, 0.9, 0.98];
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
    /// For each example, 1 for its class and -1 for the others; of two classes, only the second.
    targets: Vec<Vec<f32>>,
}

/// What cross-validation found.
pub(crate) struct Tuned {
    penalty: f64,
    /// The factor on the scores that makes their softmax a fair confidence.
    gain: f64,
    /// For the held examples of each fold in turn, whether they were classified rightly.
    pub right: Vec<bool>,
}

impl<'a> Light<'a> {
    pub fn new(task: &'a Task<'a>) -> Result<Self> {
        let (encoder, outputs) = (&task.encoder, task.outputs());
        let decays = if encoder.steps() == Steps::Fixed(1) { &[0.0] } else { &DECAYS[..] };
        let state = decays.len() * encoder.width();
        refuse(
            state > MAX_STATE,
            format!(
                "a light model reads up to {MAX_STATE} values, not {state}; give a smaller --width"
            ),
        )?;
        let is_raw = encoder.channels().is_some() && encoder.steps() == Steps::Any;
        let target = |&class: &usize| {
            let is_right = |output| class == if outputs == 1 { 1 } else { output };
            (0..outputs).map(|output| if is_right(output) { 1.0 } else { -1.0 }).collect()
        };
        let mut light = Self {
            task,
            decays,
            gate: if is_raw { SQUARING } else { OPEN },
            states: Vec::new(),
            targets: task.classes.iter().map(target).collect(),
        };

        // With the identity as its readout, the model's own forward pass gives the state.
        let probe = light.model(Affine::identity(state))?;
        let state_after = |input: Sequence| -> Result<Vec<f32>> {
            let scores = probe.scores(&input)?;
            Ok(scores[scores.len() - state..].iter().map(|&value| value as f32).collect())
        };
        let states =
            (0..task.classes.len()).into_par_iter().map(|at| state_after(task.features(at)?));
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

        let error = |choice: usize| -> f64 {
            let pairs =
                scored(choice).flat_map(|(scores, &at)| scores.iter().zip(&self.targets[at]));
            pairs.map(|(score, &target)| (score - f64::from(target)).powi(2)).sum()
        };
        let choice = best(&Vec::from_iter((0..PENALTIES.len()).map(|choice| -error(choice))));

        let labelled = scored(choice).map(|(scores, &at)| (scores.clone(), self.task.classes[at]));
        let labelled = Vec::from_iter(labelled);
        let is_right = |(scores, class): &(Vec<f64>, usize)| match scores[..] {
            [score] => usize::from(score > 0.0) == *class,
            _ => best(scores) == *class,
        };
        let right = labelled.iter().map(is_right).collect();
        Ok(Tuned { penalty: PENALTIES[choice], gain: calibrate(&labelled), right })
    }

    /// The model of all examples.
    pub fn fit(&self, tuned: &Tuned) -> Result<Model> {
        let all = Vec::from_iter(0..self.states.len());
        let Readout { weights, bias } = self.ridge(&all).solve(tuned.penalty)?;
        let by_row = (weights.transpose() * tuned.gain).data.into();
        self.model(Affine::dense(by_row, (bias * tuned.gain).data.into())?)
    }

    fn ridge(&self, examples: &[usize]) -> Ridge {
        let features = Vec::from_iter(examples.iter().map(|&at| &self.states[at][..]));
        Ridge::new(&features, &Vec::from_iter(examples.iter().map(|&at| &self.targets[at][..])))
    }

    fn model(&self, readout: Affine) -> Result<Model> {
        let same = || Affine::identity(self.task.encoder.width());
        let (gate, write) = (Path::new(same(), self.gate), Path::new(same(), IDENTITY));
        let block = Block::new(same(), gate, write, Carry::Public(self.decays.into()), readout);
        Ok(Model::new(Network::Recurrent(vec![block]), self.task.encoder.steps())?)
    }
}
