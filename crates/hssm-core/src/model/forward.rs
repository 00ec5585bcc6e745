//! The plaintext meaning of a model, step by step: the reference for every circuit.

use super::{Attention, Block, Carry, Model, Network, Path, Queries, Steps, class_scores};
use crate::{Error, Result, Sequence};

impl Model {
    /// One score for each class, computed in plaintext.
    pub fn scores(&self, sequence: &Sequence) -> Result<Vec<f64>> {
        self.steps.check(self.width(), sequence)?;
        Ok(match &self.network {
            Network::Attention(attention) => {
                class_scores(attention.forward(&sequence.steps().map(widen).collect::<Vec<_>>()))
            }
            Network::Language(language) => language.forward(sequence),
            Network::Recurrent(_) => {
                let mut state = self.recurrence()?;
                sequence.steps().try_for_each(|step| state.step(step))?;
                state.scores()
            }
        })
    }

    /// The plaintext state before any step.
    pub fn recurrence(&self) -> Result<Recurrence<'_>> {
        let Network::Recurrent(blocks) = &self.network else {
            return Err(Error::Unsupported(format!(
                "{} has no state to follow",
                self.architecture()
            )));
        };
        let states = blocks.iter().map(|block| vec![0.0; block.output.inputs()]).collect();
        Ok(Recurrence { blocks, rests: self.resting_writes(), states })
    }

    /// What each block takes off its write; see [`Steps::Any`].
    pub(crate) fn resting_writes(&self) -> Vec<Vec<f64>> {
        let Network::Recurrent(blocks) = &self.network else { return Vec::new() };
        let zeros = vec![0.0; self.width()];
        let inputs =
            std::iter::once(&zeros[..]).chain(blocks.iter().map(|block| block.output.bias()));
        let rest = |(block, x): (&Block, &[f64])| match self.steps {
            Steps::Any => block.written(&block.input.apply(x)),
            Steps::Fixed(_) => vec![0.0; block.state_width()],
        };
        blocks.iter().zip(inputs).map(rest).collect()
    }
}

impl Steps {
    /// Checks that a sequence suits a model of this length and `width`.
    pub(crate) fn check(self, width: usize, sequence: &Sequence) -> Result<()> {
        check_width(width, sequence.width())?;
        match self {
            Self::Fixed(steps) if steps != sequence.len() => Err(Error::Input(format!(
                "the model takes {steps} steps, and this input has {}",
                sequence.len()
            ))),
            _ => Ok(()),
        }
    }
}

pub(crate) fn check_width(expected: usize, found: usize) -> Result<()> {
    if expected == found {
        return Ok(());
    }
    Err(Error::Input(format!(
        "the model takes steps of {expected} features, and this one has {found}"
    )))
}

/// The state of a recurrent model in plaintext.
#[derive(Clone, Debug)]
pub struct Recurrence<'a> {
    blocks: &'a [Block],
    rests: Vec<Vec<f64>>,
    pub(crate) states: Vec<Vec<f64>>,
}

impl Recurrence<'_> {
    /// Takes one step of features.
    pub fn step(&mut self, features: &[f32]) -> Result<()> {
        check_width(self.blocks[0].input.inputs(), features.len())?;
        let mut x = widen(features);
        for (index, block) in self.blocks.iter().enumerate() {
            let state = &mut self.states[index];
            let z = block.input.apply(&x);
            let written = block.written(&z);
            let width = written.len();
            let carries: Vec<f64> = match &block.carry {
                Carry::Public(decays) => {
                    decays.iter().flat_map(|&decay| std::iter::repeat_n(decay, width)).collect()
                }
                Carry::Selective(path) => path.apply(&z),
            };
            for (track, carries) in state.chunks_mut(width).zip(carries.chunks(width)) {
                for (at, h) in track.iter_mut().enumerate() {
                    *h = carries[at] * *h + written[at] - self.rests[index][at];
                }
            }
            if index + 1 < self.blocks.len() {
                x = block.output.apply(state);
            }
        }
        Ok(())
    }

    /// One score for each class, after the steps so far.
    pub fn scores(&self) -> Vec<f64> {
        let last = self.blocks.len() - 1;
        class_scores(self.blocks[last].output.apply(&self.states[last]))
    }
}

impl Path {
    fn apply(&self, z: &[f64]) -> Vec<f64> {
        let [c0, c1, c2] = self.polynomial;
        self.map.apply(z).into_iter().map(|r| c0 + r * (c1 + r * c2)).collect()
    }
}

impl Block {
    fn written(&self, z: &[f64]) -> Vec<f64> {
        self.gate
            .apply(z)
            .iter()
            .zip(self.write.apply(z))
            .map(|(gate, write)| gate * write)
            .collect()
    }
}

impl Attention {
    fn forward(&self, steps: &[Vec<f64>]) -> Vec<f64> {
        let keys: Vec<Vec<f64>> = steps.iter().map(|x| self.key.apply(x)).collect();
        let values: Vec<Vec<f64>> = steps.iter().map(|x| self.value.apply(x)).collect();
        let asking = if self.queries == Queries::Final { &steps[steps.len() - 1..] } else { steps };
        let mut mean = vec![0.0; self.value.outputs()];
        for x in asking {
            let query = self.query.apply(x);
            let kernel = |key: &Vec<f64>| {
                let z: f64 = query.iter().zip(key).map(|(q, k)| q * k).sum();
                (1.0 + z + z * z / 2.0) / self.mean_denominator
            };
            let kernels: Vec<f64> = keys.iter().map(kernel).collect();
            let r = kernels.iter().sum::<f64>() - 1.0;
            let share = (1.0 - r + r * r) / asking.len() as f64;
            for (kernel, value) in kernels.iter().zip(&values) {
                mean.iter_mut().zip(value).for_each(|(sum, v)| *sum += share * kernel * v);
            }
        }
        self.output.apply(&mean)
    }
}

pub(super) fn widen(step: &[f32]) -> Vec<f64> {
    step.iter().map(|&value| value.into()).collect()
}
