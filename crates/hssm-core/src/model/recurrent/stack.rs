//! Blocks one after another, as an architecture.

use super::block::{Block, Carry};
use super::state::Recurrence;
use crate::model::architecture::Architecture;
use crate::model::check::require;
use crate::model::tensors::{Reader, Writer};
use crate::steps::Steps;
use crate::{Result, Sequence};

impl Architecture for Vec<Block> {
    fn name(&self) -> &'static str {
        if self.iter().any(|block| matches!(block.carry, Carry::Selective(_))) {
            "naive"
        } else if self.iter().all(|block| block.carry.tracks() == 1) {
            "hssm"
        } else {
            "multi-decay"
        }
    }

    fn width(&self) -> usize {
        self[0].input.inputs()
    }

    fn outputs(&self) -> usize {
        self[self.len() - 1].output.outputs()
    }

    fn lanes(&self) -> usize {
        self.iter().map(Block::state_width).fold(self.width(), usize::max)
    }

    fn check(&self, steps: Steps) -> Result<()> {
        require(!self.is_empty(), || "it has no block".into())?;
        let mut width = self.width();
        for (index, block) in self.iter().enumerate() {
            block.check(&prefix(index), width, steps)?;
            width = block.output.outputs();
        }
        Ok(())
    }

    fn write(&self, tensors: &mut Writer) {
        self.iter().enumerate().for_each(|(index, block)| block.write(tensors, &prefix(index)));
    }

    fn scores(&self, steps: Steps, sequence: &Sequence) -> Result<Vec<f64>> {
        let mut state = Recurrence::new(self, steps);
        sequence.steps().try_for_each(|step| state.step(step))?;
        Ok(state.scores())
    }
}

pub(in crate::model) fn read(tensors: &mut Reader) -> Result<Vec<Block>> {
    let mut blocks = Vec::new();
    while tensors.has(&(prefix(blocks.len()) + ".")) {
        blocks.push(Block::read(tensors, &prefix(blocks.len()))?);
    }
    Ok(blocks)
}

fn prefix(index: usize) -> String {
    format!("blocks.{index}")
}
