//! The levelled circuits of recurrent blocks: dense, stacked or selective.

use super::{Block, Carry, Path, resting_writes};
use crate::model::vector::{Vector, lanes_of};
use crate::model::{Affine, Steps};
use crate::program::{Builder, Program, Setting, Value};
use crate::tracks::read_like;

/// Older writes than this would be encoded as zero.
const NEGLIGIBLE: f64 = 1e-15;

/// A polynomial of an affine map, as `sign · r² + slope · r + constant` of a rescaled map, so that
/// the square needs no level for its coefficient. A linear polynomial folds into the map whole.
struct Branch {
    map: Affine,
    quadratic: Option<[f64; 3]>,
}

impl Branch {
    fn new(path: &Path, source: &Affine) -> Self {
        let (map, [c0, c1, c2]) = (path.map.after(source), path.polynomial);
        let root = c2.abs().sqrt();
        if c2 == 0.0 {
            Self { map: map.scaled(c1, c0), quadratic: None }
        } else {
            Self { map: map.scaled(root, 0.0), quadratic: Some([c2.signum(), c1 / root, c0]) }
        }
    }

    fn apply(&self, builder: &mut Builder, x: &[Vector]) -> Vector {
        let mapped = builder.apply(&self.map, x);
        let Some([sign, slope, constant]) = self.quadratic else { return mapped };
        let polynomial = |r: Value| {
            let r = builder.settle(r);
            let signed = if sign < 0.0 { builder.negate(r) } else { r };
            let value = builder.products(&[(r, signed)], vec![(r, vec![slope])]);
            builder.add_plain(value, vec![constant])
        };
        mapped.into_iter().map(polynomial).collect()
    }
}

/// A block whose first maps have swallowed its input map and the output map of the block before.
struct Cell<'a> {
    block: &'a Block,
    gate: Branch,
    write: Branch,
    carry: Option<Branch>,
    unrest: Vec<f64>,
}

impl<'a> Cell<'a> {
    fn all(blocks: &'a [Block], length: Steps) -> Vec<Self> {
        let cell = |(index, rest): (usize, Vec<f64>)| {
            let block = &blocks[index];
            let source = if index == 0 {
                block.input.clone()
            } else {
                block.input.after(&blocks[index - 1].output)
            };
            let carry = if let Carry::Selective(path) = &block.carry {
                Some(Branch::new(path, &source))
            } else {
                None
            };
            let (gate, write) =
                (Branch::new(&block.gate, &source), Branch::new(&block.write, &source));
            Self {
                block,
                gate,
                write,
                carry,
                unrest: rest.into_iter().map(|value| -value).collect(),
            }
        };
        resting_writes(blocks, length).into_iter().enumerate().map(cell).collect()
    }

    /// `gate · write`, neither relinearised nor rescaled.
    fn written(&self, builder: &mut Builder, x: &[Vector]) -> Vector {
        let (gates, writes) = (self.gate.apply(builder, x), self.write.apply(builder, x));
        let product = |(at, pair): (usize, (Value, Value))| {
            let value = builder.products(&[pair], Vec::new());
            builder.add_plain(value, lanes_of(&self.unrest, at, builder.lanes()))
        };
        gates.into_iter().zip(writes).enumerate().map(product).collect()
    }

    /// Takes a step, and gives the tracks of the state. `memory` holds every write so far under public
    /// decays, since weighing each once costs one level in all; under a carry gate it holds the state.
    fn step(&self, builder: &mut Builder, x: &[Vector], memory: &mut Vec<Vector>) -> Vec<Vector> {
        let written = self.written(builder, x);
        if let Carry::Public(decays) = &self.block.carry {
            memory.push(written.into_iter().map(|value| builder.settle(value)).collect());
            let mut track = |decay: f64, at: usize| {
                let weighted = memory
                    .iter()
                    .rev()
                    .zip(0..)
                    .map(|(write, age)| (write[at], vec![decay.powi(age)]));
                builder.linear(weighted.take_while(|(_, weight)| weight[0] > NEGLIGIBLE).collect())
            };
            return decays
                .iter()
                .map(|&decay| (0..memory[0].len()).map(|at| track(decay, at)).collect())
                .collect();
        }
        let state = match (memory.pop(), &self.carry) {
            (Some(state), Some(carry)) => {
                (carry.apply(builder, x).into_iter().zip(state).zip(written))
                    .map(|(pair, write)| builder.products(&[pair], vec![(write, vec![1.0])]))
                    .collect()
            }
            _ => written,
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

/// What the readout `row` gives to each feature written `age` steps before the end: all tracks at once.
pub(super) fn folded_readout(block: &Block, decays: &[f64], row: usize, age: usize) -> Vec<f64> {
    let width = block.state_width();
    let mut weights = vec![0.0; width];
    for (track, decay) in decays.iter().enumerate() {
        let power = decay.powi(age as i32);
        (weights.iter_mut().zip(track * width..))
            .for_each(|(sum, at)| *sum += power * block.output.weight(row, at));
    }
    weights
}

/// The program from all steps to the scores.
pub(super) fn whole(blocks: &[Block], length: Steps, setting: Setting) -> Program {
    let (mut builder, steps) = (Builder::new(setting.chain, setting.lanes), setting.steps);
    let cells = Cell::all(blocks, length);
    let (inner, last) = (&cells[..cells.len() - 1], &cells[cells.len() - 1]);
    let mut memories = vec![Vec::new(); cells.len()];
    let mut totals: Vec<Option<Value>> = vec![None; last.block.output.outputs()];
    for t in 0..steps {
        let mut x = vec![builder.step(setting, blocks[0].input.inputs(), t)];
        for (cell, memory) in inner.iter().zip(&mut memories) {
            x = cell.step(&mut builder, &x, memory);
        }
        let Carry::Public(decays) = &last.block.carry else {
            last.step(&mut builder, &x, &mut memories[inner.len()]);
            continue;
        };
        // The last state is never formed: each write goes straight to the scores, which are relinearised once.
        let written = last.written(&mut builder, &x);
        for (row, total) in totals.iter_mut().enumerate() {
            let term =
                builder.weigh(&written, &folded_readout(last.block, decays, row, steps - 1 - t));
            *total = Some(builder.accumulate(*total, term));
        }
    }
    let scores = if last.carry.is_some() {
        last.read_out(&mut builder, &memories[inner.len()])
    } else {
        builder.scores(totals, last.block.output.bias())
    };
    builder.finish(scores)
}

/// The programs between the states of a stream.
pub(super) fn stages(blocks: &[Block], length: Steps, setting: Setting) -> Vec<Program> {
    let Setting { chain, lanes, .. } = setting;
    let (mut builder, cells) = (Builder::new(chain, lanes), Cell::all(blocks, length));
    let (mut programs, mut x) =
        (Vec::new(), vec![builder.step(setting, blocks[0].input.inputs(), 0)]);
    for cell in &cells {
        let written: Vector =
            cell.written(&mut builder, &x).into_iter().map(|value| builder.settle(value)).collect();
        let (like, count) = (read_like(written[0], chain), written.len());
        let decays = cell.block.carry.decays().unwrap_or_default();
        let cells = decays.iter().flat_map(|&decay| (0..count).map(move |at| (decay, at)));
        programs.push(Program { cells: cells.collect(), ..builder.finish(written) });
        builder = Builder::new(chain, lanes);
        let track =
            |track: usize| (0..count).map(|at| builder.input(track * count + at, like)).collect();
        x = (0..cell.block.carry.tracks()).map(track).collect();
    }
    let scores = cells[cells.len() - 1].read_out(&mut builder, &x);
    programs.push(builder.finish(scores));
    programs
}
