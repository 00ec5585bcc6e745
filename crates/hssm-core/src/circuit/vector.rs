//! Vectors spread over the lanes of ciphertexts, and public maps of them.

use super::interface::Setting;
use crate::model::Affine;
use crate::program::{Builder, Value};

/// Feature `f` is lane `f % lanes` of ciphertext `f / lanes`.
pub(super) type Vector = Vec<Value>;

/// The lanes of ciphertext `at` of a public vector, which is zero past its end.
pub(super) fn lanes_of(values: &[f64], at: usize, lanes: usize) -> Vec<f64> {
    (at * lanes..(at + 1) * lanes).map(|index| values.get(index).copied().unwrap_or(0.0)).collect()
}

impl Builder<'_> {
    /// The encrypted input of step `t`.
    pub(super) fn step(&mut self, setting: Setting, width: usize, t: usize) -> Vector {
        let count = width.div_ceil(self.lanes());
        (0..count).map(|at| self.input(t * count + at, setting.fresh())).collect()
    }

    /// `map(x)` by the baby-step giant-step diagonal method, for one level. `x` is one or more
    /// vectors of equal width, whose features `map` reads one vector after another.
    ///
    /// The baby steps are hoisted and shared by all maps of `x`; the giant steps follow Horner's rule
    /// and so need one key. Zero diagonals cost nothing, so a diagonal map rotates nothing.
    pub(super) fn apply(&mut self, map: &Affine, x: &[Vector]) -> Vector {
        let lanes = self.lanes();
        let baby = 1 << lanes.ilog2().div_ceil(2);
        let width = map.inputs() / x.len();
        let mut outputs = Vector::new();
        for output in 0..map.outputs().div_ceil(lanes) {
            let mut total: Option<Value> = None;
            for giant in (0..lanes).step_by(baby).rev() {
                let mut terms = Vec::new();
                for (part, vector) in x.iter().enumerate() {
                    for (input, &value) in vector.iter().enumerate() {
                        for shift in 0..baby {
                            // Lane `i` of this term ends up in lane `i - giant`.
                            let weight = |lane: usize| {
                                let row = output * lanes + (lane + lanes - giant) % lanes;
                                let feature = input * lanes + (lane + shift) % lanes;
                                if feature < width {
                                    map.weight(row, part * width + feature)
                                } else {
                                    0.0
                                }
                            };
                            let weights: Vec<f64> = (0..lanes).map(weight).collect();
                            if weights.iter().any(|&weight| weight != 0.0) {
                                let rotated = if shift == 0 {
                                    value
                                } else {
                                    self.rotate(value, (1..baby).collect())[shift - 1]
                                };
                                terms.push((rotated, weights));
                            }
                        }
                    }
                }
                if terms.is_empty() && giant == 0 && total.is_none() {
                    terms.push((x[0][0], vec![0.0]));
                }
                total = total.map(|total| self.rotate(total, vec![baby])[0]);
                if !terms.is_empty() {
                    let term = self.linear(terms);
                    total = Some(self.accumulate(total, term));
                }
            }
            outputs.extend(
                total.map(|total| self.add_plain(total, lanes_of(map.bias(), output, lanes))),
            );
        }
        outputs
    }

    /// `weights ⊙ x`, summed over ciphertexts but not yet over lanes.
    pub(super) fn weigh(&mut self, x: &[Value], weights: &[f64]) -> Value {
        let lanes = self.lanes();
        self.linear(
            x.iter()
                .enumerate()
                .map(|(at, &value)| (value, lanes_of(weights, at, lanes)))
                .collect(),
        )
    }

    /// Adds to each lane those that follow at multiples of `step`, short of `span`.
    pub(super) fn fold(&mut self, value: Value, step: usize, span: usize) -> Value {
        (step.ilog2()..span.ilog2()).fold(value, |total, bit| {
            let rotated = self.rotate(total, vec![1 << bit])[0];
            self.add(total, rotated)
        })
    }

    /// `a · b` in every lane.
    pub(super) fn inner_product(&mut self, a: &[Value], b: &[Value]) -> Value {
        let pairs: Vec<_> = a.iter().copied().zip(b.iter().copied()).collect();
        let product = self.products(&pairs, Vec::new());
        let product = self.relinearize(product);
        self.fold(product, 1, self.lanes())
    }

    /// The [`Self::score`] of each running total.
    pub(super) fn scores(&mut self, totals: Vec<Option<Value>>, biases: &[f64]) -> Vec<Value> {
        totals
            .into_iter()
            .flatten()
            .zip(biases)
            .map(|(total, &bias)| self.score(total, bias))
            .collect()
    }

    /// A score: the sum of the lanes, plus `bias`.
    pub(super) fn score(&mut self, lanes: Value, bias: f64) -> Value {
        let biased = self.add_plain(lanes, vec![bias / self.lanes() as f64]);
        let settled = self.settle(biased);
        self.sum_lanes(settled)
    }
}
