//! Stacks of recurrent blocks: the HSSM, multi-decay and naive models.

mod block;
mod circuit;
mod folded;
mod state;

pub use block::{Block, Carry, Path, Quadratic};
pub(crate) use folded::Folding;
pub use state::Recurrence;

use super::Steps;
use super::check::require;
use super::network::Architecture;
use super::tensors::{Reader, Writer};
use crate::plan::Form;
use crate::program::{Program, Setting};
use crate::{Result, Sequence};

impl Architecture for Vec<Block> {
    fn name(&self) -> &'static str {
        match self.public_decays() {
            None => "naive",
            Some(_) if self.iter().all(|block| block.carry.tracks() == 1) => "hssm",
            Some(_) => "multi-decay",
        }
    }

    fn width(&self) -> usize {
        self[0].input.inputs()
    }

    fn outputs(&self) -> usize {
        self[self.len() - 1].output.outputs()
    }

    fn lanes(&self) -> usize {
        self.iter().map(Block::state_width).max().unwrap_or(1)
    }

    fn public_decays(&self) -> Option<Vec<f64>> {
        Some(self.iter().map(|block| block.carry.decays()).collect::<Option<Vec<_>>>()?.concat())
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

    fn circuit(&self, steps: Steps, setting: Setting) -> Vec<Program> {
        match (setting.form, Folding::new(self, steps)) {
            (Form::Folded, Some(folding)) => vec![folding.fused(setting)],
            (Form::Unfolded, Some(folding)) => vec![folding.unfolded(setting)],
            (Form::Stepwise, _) => circuit::stages(self, steps, setting),
            _ => vec![circuit::whole(self, steps, setting)],
        }
    }
}

pub(super) fn read(tensors: &mut Reader) -> Result<Vec<Block>> {
    let mut blocks = Vec::new();
    while tensors.has(&(prefix(blocks.len()) + ".")) {
        blocks.push(Block::read(tensors, &prefix(blocks.len()))?);
    }
    Ok(blocks)
}

fn prefix(index: usize) -> String {
    format!("blocks.{index}")
}

/// What each block takes off its write; see [`Steps::Any`].
fn resting_writes(blocks: &[Block], steps: Steps) -> Vec<Vec<f64>> {
    let zeros = vec![0.0; blocks[0].input.inputs()];
    let inputs = std::iter::once(&zeros[..]).chain(blocks.iter().map(|block| block.output.bias()));
    let rest = |(block, x): (&Block, &[f64])| match steps {
        Steps::Any => block.written(&block.input.apply(x)),
        Steps::Fixed(_) => vec![0.0; block.state_width()],
    };
    blocks.iter().zip(inputs).map(rest).collect()
}
