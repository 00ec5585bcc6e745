//! The circuits of language models, where one ciphertext holds a whole vector many times over.
//!
//! An embedding is *spread*: each feature fills a run of neighbouring lanes. A map gives a *tiled*
//! vector, which repeats whole. From spread to tiled, every lane does a different product, so a map
//! needs only as many encoded diagonals as its weights fill.

use super::interface::{Circuit, Outline, Setting, Sizing};
use crate::contract::Form;
use crate::model::{Affine, Architecture, Language, Mixer};
use crate::program::{Builder, Program, StateCell, Value, read_like};
use crate::steps::Steps;

pub(super) struct LanguageCircuit<'a> {
    pub model: &'a Language,
    pub steps: Steps,
}

impl Circuit for LanguageCircuit<'_> {
    fn outline(&self) -> Outline {
        let form = if self.steps == Steps::Any { Form::Stepwise } else { Form::Levelled };
        let levelled = Outline::levelled(form, self.steps, self.model.lanes());
        Outline { spread: true, sizing: Sizing::RangeOnly, ..levelled }
    }

    fn programs(&self, setting: Setting) -> Vec<Program> {
        stages(self.model, setting)
    }
}

/// Lane `i` holds feature `i / run`, modulo the width's next power of two.
#[derive(Clone, Copy)]
struct Tiled {
    value: Value,
    width: usize,
    run: usize,
}

impl Builder<'_> {
    fn spread(&mut self, value: Value, width: usize) -> Tiled {
        Tiled { value: self.settle(value), width, run: self.lanes() / width }
    }

    fn tiled(&mut self, value: Value, width: usize) -> Tiled {
        Tiled { value: self.settle(value), width, run: 1 }
    }

    fn per_lane(&self, weight: impl Fn(usize) -> f64) -> Vec<f64> {
        (0..self.lanes()).map(weight).collect()
    }

    /// `Σ_k weight(input, lane, k) · input[lane + k · step]` for `k` below `count`, by baby steps
    /// and giant steps.
    fn diagonals(
        &mut self,
        inputs: &[Value],
        (step, count): (usize, usize),
        weight: impl Fn(usize, usize, usize) -> f64,
    ) -> Value {
        let (lanes, baby) = (self.lanes(), count.min(if count < 64 { 4 } else { 8 }));
        let mut shifted = Vec::new();
        for &input in inputs {
            shifted.push(input);
            if baby > 1 {
                shifted.extend(self.rotate(input, (1..baby).map(|k| k * step).collect()));
            }
        }
        let giant = |builder: &mut Self, first: usize| {
            let term = |(at, &value): (usize, &Value)| {
                let end = |lane: usize| (lane + lanes - first * step) % lanes;
                (value, builder.per_lane(|lane| weight(at / baby, end(lane), first + at % baby)))
            };
            let terms = shifted.iter().enumerate().map(term).collect();
            builder.linear(terms)
        };
        let last = giant(self, count - baby);
        (0..count - baby).step_by(baby).rev().fold(last, |total, first| {
            let (total, term) = (self.rotate(total, vec![baby * step])[0], giant(self, first));
            self.add(total, term)
        })
    }

    /// Of lanes `step` apart, copies the first of each `span`, times `weight`, to all.
    fn broadcast(
        &mut self,
        value: Value,
        (step, span): (usize, usize),
        weight: impl Fn(usize) -> f64,
    ) -> Value {
        let value = self.settle(value);
        let mask = self.per_lane(|lane| if lane % span < step { weight(lane) } else { 0.0 });
        let masked = self.linear(vec![(value, mask)]);
        if span == step {
            return masked;
        }
        let last = self.rotate(masked, vec![self.lanes() - (span - step)])[0];
        self.fold(last, step, span)
    }

    /// The tiled product of `inputs`, which are packed alike, and the columns of `map` from `first`.
    fn columns(&mut self, map: &Affine, first: usize, inputs: &[Tiled]) -> Value {
        let Tiled { width, run, .. } = inputs[0];
        let (features, rows) = (width.next_power_of_two(), map.outputs().next_power_of_two());
        // A row that is narrower than a run meets each feature several times.
        let (count, share) = ((rows / run).clamp(1, features), (rows as f64 / run as f64).min(1.0));
        let weight = |input: usize, lane: usize, k: usize| match (lane / run + k) % features {
            feature if feature < width => {
                share * map.weight(lane % rows, first + input * width + feature)
            }
            _ => 0.0,
        };
        let values: Vec<Value> = inputs.iter().map(|input| input.value).collect();
        let partial = self.diagonals(&values, (run, count), weight);
        self.fold(partial, rows, run * features)
    }

    fn biased(&mut self, value: Value, map: &Affine) -> Value {
        let rows = map.outputs().next_power_of_two();
        self.add_plain(value, self.per_lane(|lane| *map.bias().get(lane % rows).unwrap_or(&0.0)))
    }

    fn map(&mut self, map: &Affine, inputs: &[Tiled]) -> Value {
        let product = self.columns(map, 0, inputs);
        self.biased(product, map)
    }
}

/// The logits, each in the lane of its token.
fn head(model: &Language, builder: &mut Builder, u: &[Tiled]) -> Value {
    let (gate, write) = (builder.map(&model.gate, u), builder.map(&model.write, u));
    let hidden = builder.products(&[(gate, write)], Vec::new());
    let hidden = builder.tiled(hidden, model.gate.outputs());
    let direct = builder.map(&model.down, u);
    let deep = builder.columns(&model.down, model.gate.inputs(), &[hidden]);
    let direct = builder.align(direct, deep);
    let narrow = builder.add(deep, direct);
    let narrow = builder.tiled(narrow, model.down.outputs());
    let logits = builder.map(&model.readout, &[narrow]);
    builder.settle(logits)
}

/// For tracks, the programs before and after the state, whose first cell holds the last token.
/// For attention, one program of two inputs: the window, with ages along each run, and the last token.
fn stages(model: &Language, setting: Setting) -> Vec<Program> {
    let Setting { chain, lanes, .. } = setting;
    let (mut builder, width, fresh) = (Builder::new(chain, lanes), model.width(), setting.fresh());
    let (run, x) = (lanes / width, builder.input(0, fresh));
    let (mut programs, mut u) = (Vec::new(), Vec::new());
    match &model.mixer {
        Mixer::Tracks { gate, write, decays } => {
            let [gate, write] = [gate, write].map(|map| {
                let weights = builder.per_lane(|lane| map.weights()[lane / run]);
                let scaled = builder.linear(vec![(x, weights)]);
                builder.add_plain(scaled, builder.per_lane(|lane| map.bias()[lane / run]))
            });
            let written = builder.products(&[(gate, write)], Vec::new());
            let outputs = [builder.align(x, written), written].map(|value| builder.settle(value));
            let last_token = StateCell { decay: 0.0, source: 0 };
            let tracks = decays.iter().map(|&decay| StateCell { decay, source: 1 });
            let cells = Vec::from_iter(std::iter::once(last_token).chain(tracks));
            let (like, count) = (read_like(outputs[0], chain), cells.len());
            programs.push(Program { cells, ..builder.finish(outputs.to_vec()) });
            builder = Builder::new(chain, lanes);
            u.extend((0..count).map(|at| builder.input(at, like)));
        }
        Mixer::Attention { query, positions } => {
            let last = builder.input(1, fresh);
            u.extend([last, attend(&mut builder, query, positions, x, last)]);
        }
    }
    let settled: Vec<Value> = u.into_iter().map(|value| builder.settle(value)).collect();
    let dropped = settled.iter().map(|value| value.dropped).max().unwrap_or(0);
    let level = |value: Value| {
        let value = builder.truncate(value, dropped);
        builder.spread(value, width)
    };
    let u: Vec<Tiled> = settled.into_iter().map(level).collect();
    let logits = head(model, &mut builder, &u);
    programs.push(builder.finish(vec![logits]));
    programs
}

/// All heads and ages at once. With `y = z √(ρ/2)`, the kernel is `y² + √(2ρ) y + ρ`.
fn attend(
    builder: &mut Builder,
    query: &Affine,
    positions: &[Vec<f64>],
    window: Value,
    last: Value,
) -> Value {
    let (width, lanes) = (query.inputs(), builder.lanes());
    let (run, head) = (lanes / width, lanes / positions.len());
    let rho = |lane: usize| positions[lane / head].get(lane % run).copied().unwrap_or(0.0);
    let weight = |_, lane: usize, k: usize| query.weight(lane / run, (lane / run + k) % width);
    let q = builder.diagonals(&[last], (run, width), weight);
    let q = builder.add_plain(q, builder.per_lane(|lane| query.bias()[lane / run]));
    let z = builder.products(&[(q, window)], Vec::new());
    let z = builder.relinearize(z);
    let z = builder.fold(z, run, head);
    let y = builder.broadcast(z, (run, head), |lane| (rho(lane) / 2.0).sqrt());
    let slopes = builder.per_lane(|lane| (2.0 * rho(lane)).sqrt());
    let kernel = builder.products(&[(y, y)], vec![(y, slopes)]);
    let kernel = builder.add_plain(kernel, builder.per_lane(rho));
    let kernel = builder.relinearize(kernel);
    // With r = d - 1, the reciprocal 1 - r + r² is d² - 3d + 3.
    let d = builder.fold(kernel, 1, run);
    let reciprocal = builder.products(&[(d, d)], vec![(d, vec![-3.0])]);
    let reciprocal = builder.add_plain(reciprocal, vec![3.0]);
    let weighted = builder.products(&[(kernel, window)], Vec::new());
    let weighted = builder.relinearize(weighted);
    let sum = builder.fold(weighted, 1, run);
    let answer = builder.products(&[(sum, reciprocal)], Vec::new());
    builder.broadcast(answer, (1, run), |_| 1.0)
}
