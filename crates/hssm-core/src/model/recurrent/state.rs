//! The plaintext meaning of recurrent blocks, step by step.

use super::block::{Block, Carry, resting_writes};
use crate::Result;
use crate::model::architecture::widen;
use crate::scores::class_scores;
use crate::steps::{Steps, check_width};

/// The state of a recurrent model in plaintext.
#[derive(Clone, Debug)]
pub struct Recurrence<'a> {
    blocks: &'a [Block],
    rests: Vec<Vec<f64>>,
    pub(crate) states: Vec<Vec<f64>>,
}

impl<'a> Recurrence<'a> {
    pub(in crate::model) fn new(blocks: &'a [Block], steps: Steps) -> Self {
        let states = blocks.iter().map(|block| vec![0.0; block.output.inputs()]).collect();
        Self { blocks, rests: resting_writes(blocks, steps), states }
    }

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
                Carry::Selective(path) => path.apply(&z),
                _ => block.decays().unwrap_or_default().concat(),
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
