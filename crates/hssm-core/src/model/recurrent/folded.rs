//! One diagonal block with public decays: each score is a sum of one polynomial of each input.

use super::circuit::folded_readout;
use super::{Block, Carry, Path, Quadratic, resting_writes};
use crate::model::vector::{Vector, lanes_of};
use crate::model::{Model, Network, Steps};
use crate::program::{Builder, Program, Setting, Value};

/// The inputs of one fused pass.
const GROUP: usize = 32;

/// The gate and write of each feature, as polynomials of that feature.
pub(crate) struct Folding<'a> {
    block: &'a Block,
    decays: &'a [f64],
    gates: Vec<Quadratic>,
    writes: Vec<Quadratic>,
    rest: Vec<f64>,
}

impl<'a> Folding<'a> {
    /// `None` unless the model is a single diagonal block with public decays.
    pub(crate) fn of(model: &'a Model) -> Option<Self> {
        let Network::Recurrent(blocks) = model.network() else { return None };
        Self::new(blocks, model.steps())
    }

    pub(super) fn new(blocks: &'a [Block], steps: Steps) -> Option<Self> {
        let [block @ Block { carry: Carry::Public(decays), .. }] = blocks else { return None };
        let expand = |path: &Path| {
            let (map, [c0, c1, c2]) = (path.map.after(&block.input), path.polynomial);
            let of_x = |(w, b): (&f64, &f64)| {
                [c0 + b * (c1 + b * c2), w * (c1 + 2.0 * b * c2), w * w * c2]
            };
            map.is_diagonal()
                .then(|| map.weights().iter().zip(map.bias()).map(of_x).collect::<Vec<_>>())
        };
        let (gates, writes) = (expand(&block.gate)?, expand(&block.write)?);
        Some(Self { block, decays, gates, writes, rest: resting_writes(blocks, steps).pop()? })
    }

    /// The degree of `gate · write`, at least 1.
    pub(crate) fn degree(&self) -> usize {
        let degree = |path: &Path| path.polynomial.iter().rposition(|&c| c != 0.0).unwrap_or(0);
        (degree(&self.block.gate) + degree(&self.block.write)).max(1)
    }

    /// Bounds the scores at any length, with no track cancelling another. Decays must be below 1.
    pub(crate) fn unfolded_range(&self) -> f64 {
        let width = self.gates.len();
        let state = |at: usize| {
            (0..=4).map(|power| self.coefficient(at % width, power).abs()).sum::<f64>()
                / (1.0 - self.decays[at / width])
        };
        let score = |row| {
            self.block
                .output
                .dense_row(row)
                .iter()
                .enumerate()
                .map(|(at, w)| w.abs() * state(at))
                .sum()
        };
        (0..self.block.output.outputs()).map(score).fold(0.0, f64::max)
    }

    /// The coefficient of `x^power` in what a feature writes.
    fn coefficient(&self, feature: usize, power: usize) -> f64 {
        let (gate, write) = (self.gates[feature], self.writes[feature]);
        let product: f64 =
            (power.saturating_sub(2)..=power.min(2)).map(|k| gate[k] * write[power - k]).sum();
        if power == 0 { product - self.rest[feature] } else { product }
    }

    /// The tuned schedule: all steps lie end to end in the lanes, and nothing is relinearised or rotated.
    /// The weights of the highest power have the chain's scale.
    pub(super) fn fused(&self, setting: Setting) -> Program {
        let Setting { steps, lanes, .. } = setting;
        let mut builder = Builder::new(setting.chain, lanes);
        let (width, degree, output) = (self.gates.len(), self.degree(), &self.block.output);
        let scale = setting.chain.scale * setting.input_scale.powi(degree as i32);
        let readouts: Vec<Vec<f64>> = (0..output.outputs())
            .map(|row| {
                (0..steps)
                    .rev()
                    .flat_map(|age| folded_readout(self.block, self.decays, row, age))
                    .collect()
            })
            .collect();
        let weight = |readout: &[f64], index: usize, power: usize| {
            readout.get(index).map_or(0.0, |weight| weight * self.coefficient(index % width, power))
        };
        let indices: Vec<usize> = (0..(steps * width).div_ceil(lanes)).collect();
        let mut totals: Vec<Option<Value>> = vec![None; output.outputs()];
        for group in indices.chunks(GROUP) {
            let inputs: Vec<Value> =
                group.iter().map(|&at| builder.input(at, setting.fresh())).collect();
            let mut weights = Vec::new();
            for readout in &readouts {
                for (at, power) in
                    group.iter().flat_map(|&at| (1..=degree).map(move |power| (at, power)))
                {
                    weights.push(
                        (at * lanes..(at + 1) * lanes)
                            .map(|index| weight(readout, index, power))
                            .collect(),
                    );
                }
            }
            for (total, term) in
                totals.iter_mut().zip(builder.polynomials(&inputs, weights, degree, scale))
            {
                *total = Some(builder.accumulate(*total, term));
            }
        }
        let score = |((total, readout), bias): ((Value, &Vec<f64>), &f64)| {
            let constant: f64 = (0..readout.len()).map(|index| weight(readout, index, 0)).sum();
            let total = builder.add_plain(total, vec![(bias + constant) / lanes as f64]);
            // The rounding of a rescale is multiplied by powers of the secret, so two primes must stay.
            let total = if setting.chain.primes.len() > 2 { builder.rescale(total) } else { total };
            builder.sum_lanes(total)
        };
        let scores =
            totals.into_iter().flatten().zip(&readouts).zip(output.bias()).map(score).collect();
        builder.finish(scores)
    }

    /// The paper's schedule: a shared square, gate and write, their product, each track, the readout.
    pub(super) fn unfolded(&self, setting: Setting) -> Program {
        let Setting { steps, lanes, .. } = setting;
        let (mut builder, width) = (Builder::new(setting.chain, lanes), self.gates.len());
        let unrest: Vec<f64> = self.rest.iter().map(|value| -value).collect();
        let written = |builder: &mut Builder, at: usize, x: Value| {
            let square = builder.products(&[(x, x)], Vec::new());
            let square = builder.settle(square);
            let [gate, write] = [&self.gates, &self.writes].map(|polynomials| {
                let [c0, c1, c2] =
                    [0, 1, 2].map(|k| polynomials.iter().map(|c| c[k]).collect::<Vec<f64>>());
                let value = builder.linear(vec![
                    (square, lanes_of(&c2, at, lanes)),
                    (x, lanes_of(&c1, at, lanes)),
                ]);
                builder.add_plain(value, lanes_of(&c0, at, lanes))
            });
            let product = builder.products(&[(gate, write)], Vec::new());
            let product = builder.add_plain(product, lanes_of(&unrest, at, lanes));
            builder.settle(product)
        };
        let writes: Vec<Vector> = (0..steps)
            .map(|t| {
                builder
                    .step(setting, width, t)
                    .into_iter()
                    .enumerate()
                    .map(|(at, x)| written(&mut builder, at, x))
                    .collect()
            })
            .collect();
        let mut state = Vector::new();
        for decay in self.decays {
            for at in 0..writes[0].len() {
                let terms = writes
                    .iter()
                    .rev()
                    .zip(0..)
                    .map(|(write, age)| (write[at], vec![decay.powi(age)]));
                let track = builder.linear(terms.collect());
                state.push(builder.settle(track));
            }
        }
        let score = |(row, &bias): (usize, &f64)| {
            let readout = self.block.output.dense_row(row);
            let weights = readout
                .chunks(width)
                .flat_map(|track| (0..writes[0].len()).map(|at| lanes_of(track, at, lanes)));
            let total = builder.linear(state.iter().copied().zip(weights).collect());
            builder.score(total, bias)
        };
        let scores = self.block.output.bias().iter().enumerate().map(score).collect();
        builder.finish(scores)
    }
}
