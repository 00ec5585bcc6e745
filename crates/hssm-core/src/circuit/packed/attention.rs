//! Polynomial attention on pairs of steps.
//!
//! Each lane of the first input holds every step, several times over. Each further input pairs those
//! copies with one query each, so one product gives the scores of several queries with all keys.
//!
//! Full attention still takes work and request bytes in proportion to the square of the length.

use super::builder::PackedBuilder;
use super::dense::Dense;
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
    fn on_steps(&self, packed: &PackedBuilder, by_lane: &[f64]) -> Vec<f64> {
        let rows_in_weight = packed.rows() / by_lane.len();
        let weight = |row: usize| {
            if row % self.keys() < self.steps { by_lane[row / rows_in_weight] } else { 0.0 }
        };
        (0..packed.rows()).map(weight).collect()
    }

    /// `map(x)` where steps lie, and zero elsewhere.
    fn affine(
        &self,
        packed: &mut PackedBuilder,
        dense: &Dense,
        map: &Affine,
        x: &[Value],
    ) -> Vec<Value> {
        let mapped = dense.apply(packed, x);
        let biased = |(piece, value): (usize, Value)| {
            let bias = dense.placement().weights(piece, |entry| map.bias()[entry.feature]);
            let bias = self.on_steps(packed, &bias);
            packed.builder.add_plain(value, bias)
        };
        mapped.into_iter().enumerate().map(biased).collect()
    }

    /// For each score, a ciphertext whose lanes add up to the value of each step.
    fn values(&self, packed: &mut PackedBuilder, x: &[Value]) -> Vec<Value> {
        let (map, input) = (&self.merged.value, packed.placement(self.layer.width()));
        let share = input.period() as f64 / input.lanes as f64;
        let value = |(row, bias): (usize, &f64)| {
            let weights =
                |piece| input.weights(piece, |entry| share * map.weight(row, entry.feature));
            let terms =
                x.iter().enumerate().map(|(piece, &value)| (value, weights(piece))).collect();
            let sum = packed.dot(terms, packed.setting.weight_scale);
            let sum = packed.builder.add_plain(sum, vec![bias / input.lanes as f64]);
            packed.reduce(sum)
        };
        map.bias().iter().enumerate().map(value).collect()
    }

    /// The kernel of each query with each key, over the mean denominator, in every lane.
    fn kernels(&self, packed: &mut PackedBuilder, queries: &[Value], keys: &[Value]) -> Value {
        let (span, period) =
            (packed.setting.span, packed.placement(self.layer.key.outputs()).period());
        let pairs = Vec::from_iter(queries.iter().copied().zip(keys.iter().copied()));
        let y = packed.products(&pairs, Vec::new());
        let y = packed.reduce(y);
        let y = packed.builder.fold(y, span, period * span);

        let kernel = packed.products(&[(y, y)], vec![(y, vec![self.merged.slope])]);
        let constant = self.on_steps(packed, &[self.merged.constant]);
        let kernel = packed.builder.add_plain(kernel, constant);
        packed.reduce(kernel)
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
        let (layer, keys_in_copy, mut packed) =
            (self.layer, self.keys(), PackedBuilder::new(setting, false));
        let (asking, copies) = (layer.asking(self.steps), setting.span / keys_in_copy);
        let [query_map, key_map] = [&self.merged.query, &layer.key]
            .map(|map| Dense::new(&packed, &[map], packed.placement(layer.width())));

        let x = packed.input(layer.width(), 0);
        let (keys, values) =
            (self.affine(&mut packed, &key_map, &layer.key, &x), self.values(&mut packed, &x));
        let mut totals: Vec<Option<Value>> = vec![None; values.len()];
        for group in 0..asking.div_ceil(copies) {
            let x = packed.input(layer.width(), 1 + group);
            let queries = self.affine(&mut packed, &query_map, &self.merged.query, &x);
            let kernel = self.kernels(&mut packed, &queries, &keys);

            // Sums over the keys gather in the first position of each copy.
            // With r = d - 1, the reciprocal 1 - r + r² is d² - 3d + 3.
            let d = packed.builder.fold(kernel, 1, keys_in_copy);
            let reciprocal = packed.products(&[(d, d)], vec![(d, vec![-3.0])]);
            let reciprocal = packed.builder.add_plain(reciprocal, vec![3.0]);
            let reciprocal = packed.reduce(reciprocal);
            let gathers = |row: usize| {
                let position = row % setting.span;
                position.is_multiple_of(keys_in_copy)
                    && group * copies + position / keys_in_copy < asking
            };
            let mask =
                Vec::from_iter((0..packed.rows()).map(|row| f64::from(u8::from(gathers(row)))));

            for (&value, total) in values.iter().zip(&mut totals) {
                let weighted = packed.products(&[(kernel, value)], Vec::new());
                let weighted = packed.reduce(weighted);
                let numerator = packed.builder.fold(weighted, 1, keys_in_copy);
                let answer = packed.products(&[(numerator, reciprocal)], Vec::new());
                let term = packed.dot(vec![(answer, mask.clone())], packed.readout_scale(answer));
                *total = Some(packed.builder.accumulate(*total, term));
            }
        }
        vec![packed.finish(totals, layer.output.bias())]
    }
}
