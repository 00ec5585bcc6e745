//! One diagonal block with public decays: each score is a sum of one polynomial of each input.
//!
//! The *folded* circuit is the fastest that multiplies gate and write under encryption, as the paper does.
//! It needs no evaluation key:
//!
//! 1. Decays and readout are public, so a score is a sum of one quartic of each input. More tracks cost nothing.
//! 2. A fresh ciphertext is `b + a s`, so its quartic is five polynomials, found pointwise in one pass with no
//!    transform. Nothing is relinearised, and the sum is rescaled at most once.
//! 3. The lanes of a score still have to be added up, which would take rotations. But their sum depends only
//!    on every `lanes`-th coefficient of the message, so the client decodes just those. The other circuits
//!    of classifiers end in the same way.
//!
//! The *unfolded* circuit computes the same in the paper's own order.

use super::cell::{folded_readout, powers, slowest};
use super::interface::{Circuit, Outline, Setting, Sizing};
use super::vector::{Vector, lanes_of};
use crate::contract::Form;
use crate::model::{Block, Decays, Path, Quadratic, resting_writes};
use crate::program::{Builder, Program, Value};
use crate::steps::Steps;

/// The inputs of one fused pass.
const GROUP: usize = 32;
/// Steps whose weight has decayed below this are ignored.
const FORGOTTEN: f64 = 1e-8;
/// The most weights that a fused circuit for inputs of any length may have.
const MAX_WEIGHTS: usize = 1 << 21;
/// Of `gate · write`.
const MAX_DEGREE: usize = 4;

/// The tuned circuit: all steps lie end to end in the lanes, and nothing is relinearised or rotated.
pub(super) struct Fused<'a>(pub Folding<'a>);

/// The paper's circuit: a shared square, gate and write, their product, each track, the readout.
pub(super) struct Unfolded<'a>(pub Folding<'a>);

impl Circuit for Fused<'_> {
    fn outline(&self) -> Outline {
        self.outline_within(None)
    }

    fn outline_within(&self, horizon: Option<usize>) -> Outline {
        let Self(folding) = self;
        let (steps, horizon) = (folding.steps, folding.horizon().map(|own| horizon.unwrap_or(own)));
        let truncation_error = folding.truncation_error(horizon);
        Outline {
            form: Form::Folded,
            steps,
            horizon,
            lanes: steps.fixed().or(horizon).unwrap_or(1) * folding.gates.len(),
            spread: false,
            sizing: Sizing::OnePass { degree: folding.degree(), truncation_error },
        }
    }

    fn programs(&self, setting: Setting) -> Vec<Program> {
        vec![self.0.fused(setting)]
    }
}

impl Circuit for Unfolded<'_> {
    fn outline(&self) -> Outline {
        Outline::levelled(Form::Unfolded, self.0.steps, self.0.gates.len())
    }

    fn programs(&self, setting: Setting) -> Vec<Program> {
        vec![self.0.unfolded(setting)]
    }
}

/// The gate and write of each feature, as polynomials of that feature.
pub(super) struct Folding<'a> {
    block: &'a Block,
    steps: Steps,
    decays: Decays,
    gates: Vec<Quadratic>,
    writes: Vec<Quadratic>,
    rest: Vec<f64>,
}

impl<'a> Folding<'a> {
    /// `None` unless the model is a single diagonal block with public decays.
    pub(super) fn new(blocks: &'a [Block], steps: Steps) -> Option<Self> {
        let [block] = blocks else { return None };
        let decays = block.decays()?;
        let expand = |path: &Path| {
            let (map, [c0, c1, c2]) = (path.map.after(&block.input), path.polynomial);
            let of_x = |(w, b): (&f64, &f64)| {
                [c0 + b * (c1 + b * c2), w * (c1 + 2.0 * b * c2), w * w * c2]
            };
            map.is_diagonal()
                .then(|| map.weights().iter().zip(map.bias()).map(of_x).collect::<Vec<_>>())
        };
        let (gates, writes) = (expand(&block.gate)?, expand(&block.write)?);
        Some(Self {
            block,
            steps,
            decays,
            gates,
            writes,
            rest: resting_writes(blocks, steps).pop()?,
        })
    }

    /// Whether a fused circuit's weights are few enough.
    pub(super) fn is_small(&self) -> bool {
        let in_step = self.gates.len() * self.block.output.outputs();
        self.horizon().is_none_or(|steps| steps * in_step <= MAX_WEIGHTS)
    }

    /// The steps that count, of an input of any length.
    pub(super) fn horizon(&self) -> Option<usize> {
        let steps = (FORGOTTEN.ln() / slowest(&self.decays).ln()).ceil().max(1.0) as usize;
        (self.steps == Steps::Any).then_some(steps)
    }

    /// The degree of `gate · write`, at least 1.
    pub(super) fn degree(&self) -> usize {
        let degree = |path: &Path| path.polynomial.iter().rposition(|&c| c != 0.0).unwrap_or(0);
        (degree(&self.block.gate) + degree(&self.block.write)).max(1)
    }

    /// The most that a score changes if only the last `horizon` steps are read.
    pub(super) fn truncation_error(&self, horizon: Option<usize>) -> f64 {
        let forgotten = |steps: usize| slowest(&self.decays).powf(steps as f64).max(FORGOTTEN);
        horizon.map_or(0.0, |steps| self.unfolded_range() * forgotten(steps))
    }

    /// Bounds the scores at any length, with no track cancelling another. Decays must be below 1.
    fn unfolded_range(&self) -> f64 {
        let width = self.gates.len();
        let state = |at: usize| {
            (0..=MAX_DEGREE).map(|power| self.coefficient(at % width, power).abs()).sum::<f64>()
                / (1.0 - self.decays[at / width][at % width])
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
    pub(super) fn coefficient(&self, feature: usize, power: usize) -> f64 {
        let (gate, write) = (self.gates[feature], self.writes[feature]);
        let product: f64 =
            (power.saturating_sub(2)..=power.min(2)).map(|k| gate[k] * write[power - k]).sum();
        if power == 0 { product - self.rest[feature] } else { product }
    }

    /// The weights of the highest power have the chain's scale.
    fn fused(&self, setting: Setting) -> Program {
        let Setting { steps, lanes, .. } = setting;
        let mut builder = Builder::new(setting.chain, lanes);
        let (width, degree, output) = (self.gates.len(), self.degree(), &self.block.output);
        let scale = setting.chain.scale * setting.input_scale.powi(degree as i32);

        // The weight of a power of an input is its readout times its coefficient.
        let readouts: Vec<Vec<f64>> = (0..output.outputs())
            .map(|row| {
                (0..steps)
                    .rev()
                    .flat_map(|age| folded_readout(self.block, &self.decays, row, age))
                    .collect()
            })
            .collect();
        let weight = |readout: &[f64], index: usize, power: usize| {
            readout.get(index).map_or(0.0, |weight| weight * self.coefficient(index % width, power))
        };

        // Each pass takes a group of inputs to all scores.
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

        // The constant terms join the bias.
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

    fn unfolded(&self, setting: Setting) -> Program {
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
        for decays in &self.decays {
            for at in 0..writes[0].len() {
                let terms = writes
                    .iter()
                    .rev()
                    .zip(0..)
                    .map(|(write, age)| (write[at], powers(decays, age, at, lanes)));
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
