//! Polynomial attention on pairs of steps.
//!
//! Each lane of the first input holds every step, several times over. Each further input pairs those
//! copies with one query each, so one product gives the scores of several queries with all keys.

use super::dense::Dense;
use super::packer::Packer;
use super::range::attention_range;
use crate::circuit::attention::Merged;
use crate::circuit::interface::{Circuit, Debt, Grid, Needs, Outline, Setting, Sizing};
use crate::contract::Form;
use crate::model::{Affine, Architecture, Attention};
use crate::program::{Program, Value};
use crate::steps::Steps;

pub(in crate::circuit) struct PackedAttention<'a> {
    layer: &'a Attention,
    merged: Merged,
    steps: usize,
}

impl<'a> PackedAttention<'a> {
    pub(in crate::circuit) fn new(layer: &'a Attention, steps: Steps) -> Self {
        let steps = steps.fixed().unwrap_or(1);
        Self { layer, merged: Merged::new(layer, steps), steps }
    }

    /// The positions that one copy of the steps takes.
    fn keys(&self) -> usize {
        self.steps.next_power_of_two()
    }

    /// Weights by lane as weights by row, which are zero where no step lies.
    fn on_steps(&self, packer: &Packer, by_lane: &[f64]) -> Vec<f64> {
        let rows_in_weight = packer.rows() / by_lane.len();
        let weight = |row: usize| {
            if row % self.keys() < self.steps { by_lane[row / rows_in_weight] } else { 0.0 }
        };
        (0..packer.rows()).map(weight).collect()
    }

    /// `map(x)` where steps lie, and zero elsewhere.
    fn affine(&self, packer: &mut Packer, dense: &Dense, map: &Affine, x: &[Value]) -> Vec<Value> {
        let mapped = dense.apply(packer, x);
        let biased = |(piece, value): (usize, Value)| {
            let bias = dense.tiling().weights(piece, |entry| map.bias()[entry.feature]);
            let bias = self.on_steps(packer, &bias);
            packer.builder.add_plain(value, bias)
        };
        mapped.into_iter().enumerate().map(biased).collect()
    }

    /// For each score, a ciphertext whose lanes add up to the value of each step.
    fn values(&self, packer: &mut Packer, x: &[Value]) -> Vec<Value> {
        let (map, input) = (&self.merged.value, packer.tiling(self.layer.width()));
        let share = input.period() as f64 / input.lanes as f64;
        let value = |(row, bias): (usize, &f64)| {
            let weights =
                |piece| input.weights(piece, |entry| share * map.weight(row, entry.feature));
            let terms =
                x.iter().enumerate().map(|(piece, &value)| (value, weights(piece))).collect();
            let sum = packer.dot(terms, packer.setting.weight_scale);
            let sum = packer.builder.add_plain(sum, vec![bias / input.lanes as f64]);
            packer.reduce(sum)
        };
        map.bias().iter().enumerate().map(value).collect()
    }

    /// The kernel of each query with each key, over the mean denominator, in every lane.
    fn kernels(&self, packer: &mut Packer, queries: &[Value], keys: &[Value]) -> Value {
        let (span, period) =
            (packer.setting.span, packer.tiling(self.layer.key.outputs()).period());
        let pairs = Vec::from_iter(queries.iter().copied().zip(keys.iter().copied()));
        let y = packer.products(&pairs, Vec::new());
        let y = packer.reduce(y);
        let y = packer.builder.fold(y, span, period * span);

        let kernel = packer.products(&[(y, y)], vec![(y, vec![self.merged.slope])]);
        let constant = self.on_steps(packer, &[self.merged.constant]);
        let kernel = packer.builder.add_plain(kernel, constant);
        packer.reduce(kernel)
    }
}

impl Circuit for PackedAttention<'_> {
    fn outline(&self) -> Outline {
        let (map, product) =
            (Debt { product: false, weights: 1 }, Debt { product: true, weights: 0 });
        let range = attention_range(self.layer, &self.merged, self.steps);
        let needs = Needs {
            // The scores, their kernels, and then both the numerator and the reciprocal.
            debts: vec![map, product, product, product],
            range,
            short_range: range,
            longest: self.steps,
            memory: self.steps,
            horizon: self.steps,
            recall: 0,
            queries: Some(self.layer.asking(self.steps)),
            ends_in_product: false,
        };
        let levelled =
            Outline::levelled(Form::Packed, Steps::Fixed(self.steps), self.layer.lanes());
        Outline { sizing: Sizing::Packed(needs), ..levelled }
    }

    fn grids(&self, slots: usize) -> Vec<Grid> {
        let widest = self.layer.lanes().next_power_of_two().min(slots / self.keys());
        if widest == 0 {
            return Vec::new();
        }
        let queries = self.layer.asking(self.steps).next_power_of_two();
        let most_copies = queries.min(slots / self.keys() / widest);
        let mut grids = Vec::from_iter(
            [(widest, most_copies), (widest, 1), (1, 1)]
                .map(|(lanes, copies)| Grid { lanes, span: copies * self.keys() }),
        );
        grids.dedup();
        grids
    }

    fn programs(&self, setting: Setting) -> Vec<Program> {
        let (layer, keys_in_copy, mut packer) =
            (self.layer, self.keys(), Packer::new(setting, false));
        let (asking, copies) = (layer.asking(self.steps), setting.span / keys_in_copy);
        let [query_map, key_map] = [&self.merged.query, &layer.key]
            .map(|map| Dense::new(&packer, &[map], packer.tiling(layer.width())));

        let x = packer.input(layer.width(), 0);
        let (keys, values) =
            (self.affine(&mut packer, &key_map, &layer.key, &x), self.values(&mut packer, &x));
        let mut totals: Vec<Option<Value>> = vec![None; values.len()];
        for group in 0..asking.div_ceil(copies) {
            let x = packer.input(layer.width(), 1 + group);
            let queries = self.affine(&mut packer, &query_map, &self.merged.query, &x);
            let kernel = self.kernels(&mut packer, &queries, &keys);

            // Sums over the keys gather in the first position of each copy.
            // With r = d - 1, the reciprocal 1 - r + r² is d² - 3d + 3.
            let d = packer.builder.fold(kernel, 1, keys_in_copy);
            let reciprocal = packer.products(&[(d, d)], vec![(d, vec![-3.0])]);
            let reciprocal = packer.builder.add_plain(reciprocal, vec![3.0]);
            let reciprocal = packer.reduce(reciprocal);
            let gathers = |row: usize| {
                let position = row % setting.span;
                position.is_multiple_of(keys_in_copy)
                    && group * copies + position / keys_in_copy < asking
            };
            let mask =
                Vec::from_iter((0..packer.rows()).map(|row| f64::from(u8::from(gathers(row)))));

            for (&value, total) in values.iter().zip(&mut totals) {
                let weighted = packer.products(&[(kernel, value)], Vec::new());
                let weighted = packer.reduce(weighted);
                let numerator = packer.builder.fold(weighted, 1, keys_in_copy);
                let answer = packer.products(&[(numerator, reciprocal)], Vec::new());
                let term = packer.dot(vec![(answer, mask.clone())], packer.readout_scale(answer));
                *total = Some(packer.builder.accumulate(*total, term));
            }
        }
        vec![packer.finish(totals, layer.output.bias())]
    }
}
