//! The circuits of recurrent blocks that have a ciphertext for each step: dense, stacked or selective.

use super::cell::{Branch, Cell, NEGLIGIBLE, folded_readout, powers};
use super::interface::{Circuit, Outline, Setting};
use super::vector::{Vector, lanes_of};
use crate::contract::Form;
use crate::model::{Architecture, Block, Carry};
use crate::program::{Builder, Program, StateCell, Value, read_like};
use crate::steps::Steps;

/// One program from all steps to the scores.
pub(super) struct LevelledStack<'a> {
    pub blocks: &'a Vec<Block>,
    pub steps: Steps,
}

/// The programs between the states of a stream.
pub(super) struct StepwiseStack<'a> {
    pub blocks: &'a Vec<Block>,
    pub steps: Steps,
}

impl Circuit for LevelledStack<'_> {
    fn outline(&self) -> Outline {
        Outline::levelled(Form::Levelled, self.steps, self.blocks.lanes())
    }

    fn programs(&self, setting: Setting) -> Vec<Program> {
        let (mut builder, steps) = (Builder::new(setting.chain, setting.lanes), setting.steps);
        let cells = Cell::all(self.blocks, self.steps);
        let (inner, last) = (&cells[..cells.len() - 1], &cells[cells.len() - 1]);
        let mut memories = vec![Vec::new(); cells.len()];
        let mut totals: Vec<Option<Value>> = vec![None; last.block.output.outputs()];

        for t in 0..steps {
            let mut x = vec![builder.step(setting, self.blocks.width(), t)];
            for (cell, memory) in inner.iter().zip(&mut memories) {
                x = cell.step(&mut builder, &x, memory);
            }
            if last.carry.is_some() {
                last.step(&mut builder, &x, &mut memories[inner.len()]);
                continue;
            }

            // The last state is never formed: each write goes straight to the scores, which are relinearised once.
            let written = last.written(&mut builder, &x);
            for (row, total) in totals.iter_mut().enumerate() {
                let readout = folded_readout(last.block, &last.decays, row, steps - 1 - t);
                let term = builder.weigh(&written, &readout);
                *total = Some(builder.accumulate(*total, term));
            }
        }

        let scores = match last.carry {
            Some(_) => last.read_out(&mut builder, &memories[inner.len()]),
            None => builder.scores(totals, last.block.output.bias()),
        };
        vec![builder.finish(scores)]
    }
}

impl Circuit for StepwiseStack<'_> {
    /// A ciphertext of the state has one decay, so decays that differ by channel take one lane.
    fn outline(&self) -> Outline {
        let by_channel =
            self.blocks.iter().any(|block| matches!(block.carry, Carry::PerChannel(_)));
        Outline::levelled(
            Form::Stepwise,
            self.steps,
            if by_channel { 1 } else { self.blocks.lanes() },
        )
    }

    fn programs(&self, setting: Setting) -> Vec<Program> {
        let Setting { chain, lanes, .. } = setting;
        let (mut builder, cells) = (Builder::new(chain, lanes), Cell::all(self.blocks, self.steps));
        let (mut programs, mut x) =
            (Vec::new(), vec![builder.step(setting, self.blocks.width(), 0)]);

        for cell in &cells {
            // One program ends in the write, which each track adds up.
            let written = cell.written(&mut builder, &x);
            let written: Vector = written.into_iter().map(|value| builder.settle(value)).collect();
            let (like, count) = (read_like(written[0], chain), written.len());
            let state = cell.decays.iter().flat_map(|track| {
                (0..count).map(|at| StateCell { decay: track[at * lanes], source: at })
            });
            programs.push(Program { cells: state.collect(), ..builder.finish(written) });

            // The next starts from the tracks.
            builder = Builder::new(chain, lanes);
            let track = |track: usize| {
                (0..count).map(|at| builder.input(track * count + at, like)).collect()
            };
            x = (0..cell.decays.len()).map(track).collect();
        }

        let scores = cells[cells.len() - 1].read_out(&mut builder, &x);
        programs.push(builder.finish(scores));
        programs
    }
}

impl Branch {
    fn apply(&self, builder: &mut Builder, x: &[Vector]) -> Vector {
        let mapped = builder.apply(&self.map, x);
        let Some(square) = self.square else { return mapped };
        mapped.into_iter().map(|r| square.apply(builder, r)).collect()
    }
}

impl Cell<'_> {
    /// `gate · write`, neither relinearised nor rescaled.
    fn written(&self, builder: &mut Builder, x: &[Vector]) -> Vector {
        let (gates, writes) = (self.gate.apply(builder, x), self.write.apply(builder, x));
        let product = |(at, pair): (usize, (Value, Value))| {
            let value = builder.products(&[pair], Vec::new());
            builder.add_plain(value, lanes_of(&self.offset, at, builder.lanes()))
        };
        gates.into_iter().zip(writes).enumerate().map(product).collect()
    }

    /// Takes a step, and gives the tracks of the state. `memory` holds every write so far under public
    /// decays, since weighing each once costs one level in all; under a carry gate it holds the state.
    fn step(&self, builder: &mut Builder, x: &[Vector], memory: &mut Vec<Vector>) -> Vec<Vector> {
        let written = self.written(builder, x);
        let Some(carry) = &self.carry else {
            memory.push(written.into_iter().map(|value| builder.settle(value)).collect());
            return self.decays.iter().map(|decays| track(builder, decays, memory)).collect();
        };

        let state = match memory.pop() {
            Some(state) => (carry.apply(builder, x).into_iter().zip(state).zip(written))
                .map(|(pair, write)| builder.products(&[pair], vec![(write, vec![1.0])]))
                .collect(),
            None => written,
        };
        memory.push(state);
        memory.clone()
    }

    /// The scores of a state.
    fn read_out(&self, builder: &mut Builder, tracks: &[Vector]) -> Vec<Value> {
        let (output, width) = (&self.block.output, self.block.state_width());
        let mut scores = Vec::new();
        for (row, &bias) in output.bias().iter().enumerate() {
            let mut total = None;
            for (track, weights) in tracks.iter().zip(output.dense_row(row).chunks(width)) {
                let term = builder.weigh(track, weights);
                total = Some(builder.accumulate(total, term));
            }
            scores.extend(total.map(|total| builder.score(total, bias)));
        }
        scores
    }
}

/// `Σ a^age · write`, over the writes so far.
fn track(builder: &mut Builder, decays: &[f64], writes: &[Vector]) -> Vector {
    let lanes = builder.lanes();
    let sum = |at: usize| {
        let terms = writes.iter().rev().enumerate();
        let terms = terms.map(|(age, write)| (write[at], powers(decays, age, at, lanes)));
        let counts =
            |(_, weights): &(Value, Vec<f64>)| weights.iter().any(|&weight| weight > NEGLIGIBLE);
        builder.linear(terms.take_while(counts).collect())
    };
    (0..writes[0].len()).map(sum).collect()
}
