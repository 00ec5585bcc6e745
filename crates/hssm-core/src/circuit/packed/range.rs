//! Proofs that no input in [-1, 1] gives a score beyond some range.
//!
//! Bounding each feature alone lets all of them peak at once, which no input can do behind a dense
//! map. So a bound on the Euclidean length goes along, and each tightens the other.

use crate::circuit::attention::Merged;
use crate::circuit::cell::{Branch, Cell, NEGLIGIBLE, Square};
use crate::model::{Affine, Attention, Decays, LanguageStack, inner_product};

/// After so many squarings, the bound on a norm is within 4% of it for a rank up to 128.
const SQUARINGS: i32 = 5;

/// So many steps that a language model's slowest decay leaves under 1e-35.
const ENDLESS: usize = 1 << 12;

/// What is known of a vector at every step.
#[derive(Clone)]
struct Bound {
    /// No feature has a larger magnitude.
    each: Vec<f64>,
    length: f64,
}

/// The rows of a matrix, with a bound on the vector that it multiplies.
struct Part {
    rows: Vec<Vec<f64>>,
    input: Bound,
}

/// The largest score of a stack, on inputs of at most so many steps.
pub(super) fn stack_range(cells: &[Cell], steps: usize) -> f64 {
    let mut write = Bound::unit(cells[0].gate.map.inputs());
    let mut total = 0.0;
    for (index, cell) in cells.iter().enumerate() {
        let factor = |branch: &Branch| {
            let parts = match index.checked_sub(1) {
                Some(before) => decayed(&branch.map, &cells[before].decays, &write, steps),
                None => vec![Part { rows: rows(&branch.map), input: write.clone() }],
            };
            let mapped = Bound::affine(&parts, branch.map.bias());
            branch.square.map_or(mapped.clone(), |square| mapped.squared(square))
        };
        let (gate, other) = (factor(&cell.gate), factor(&cell.write));

        // By Cauchy and Schwarz, the magnitudes of a product add up to at most its factors' lengths.
        total =
            gate.length * other.length + cell.offset.iter().map(|offset| offset.abs()).sum::<f64>();
        write = gate.times(&other, &cell.offset);
    }

    let last = &cells[cells.len() - 1];
    let score = |(row, bias): (Vec<f64>, &f64)| {
        let (mut by_feature, mut by_total) = (0.0, 0.0);
        for (weights, decays) in row.chunks(write.each.len()).zip(&last.decays) {
            let terms = weights.iter().zip(decays).zip(&write.each);
            by_feature += terms.map(|((c, &a), w)| c.abs() * gain(a, steps) * w).sum::<f64>();
            by_total += total * sum_of_largest(weights, decays, steps);
        }
        bias.abs() + f64::min(by_feature, by_total)
    };
    largest(rows(&last.block.output).into_iter().zip(last.block.output.bias()).map(score)).max(1.0)
}

/// The most that the magnitudes of a language model's outputs add up to, after any number of steps.
pub(super) fn language_range(model: &LanguageStack) -> f64 {
    let (width, LanguageStack { first, decays, second }) = (model.decays.len(), model);
    let input = Bound::unit(width);
    let [gate, other] = [&first.gate, &first.write]
        .map(|map| Bound::affine(&[Part { rows: rows(map), input: input.clone() }], map.bias()));

    // A step is no larger than the offset 1.
    let write = gate.times(&other, &input.each);
    let tracks = vec![vec![0.0; width], decays.clone()];
    let [gate, other] = [&second.gate, &second.write]
        .map(|map| Bound::affine(&decayed(map, &tracks, &write, ENDLESS), map.bias()));
    f64::min(gate.length * other.length, dot(&gate.each, &other.each)).max(1.0)
}

/// The largest score of attention over so many steps.
pub(super) fn attention_range(layer: &Attention, merged: &Merged, steps: usize) -> f64 {
    let input = Bound::unit(layer.key.inputs());
    let [query, key, value] = [&merged.query, &layer.key, &merged.value]
        .map(|map| Bound::affine(&[Part { rows: rows(map), input: input.clone() }], map.bias()));
    let y = dot(&query.each, &key.each).min(query.length * key.length);

    // Kernels are never negative, so `d` lies between zero and this, and d² - 3d + 3 peaks at an end.
    let d = steps as f64 * (y * y + merged.slope * y + merged.constant);
    let answers = layer.asking(steps) as f64 * d * (d * d - 3.0 * d + 3.0).max(3.0);
    let scores = value
        .each
        .iter()
        .zip(layer.output.bias())
        .map(|(value, bias)| answers * value + bias.abs());
    largest(scores).max(1.0)
}

impl Bound {
    fn unit(width: usize) -> Self {
        Self { each: vec![1.0; width], length: (width as f64).sqrt() }
    }

    fn new(each: Vec<f64>, length: f64) -> Self {
        let length = length.min(euclidean(&each));
        Self { each: each.into_iter().map(|bound| bound.min(length)).collect(), length }
    }

    /// Of the sum of some matrices' products, plus a bias.
    fn affine(parts: &[Part], bias: &[f64]) -> Self {
        let (mut each, mut length) =
            (Vec::from_iter(bias.iter().map(|b| b.abs())), euclidean(bias));
        for Part { rows, input } in parts {
            for (bound, row) in each.iter_mut().zip(rows) {
                *bound += dot(row, &input.each).min(euclidean(row) * input.length);
            }
            length += operator_norm(rows) * input.length;
        }
        Self::new(each, length)
    }

    fn squared(&self, Square { slope, constant, .. }: Square) -> Self {
        let each = self.each.iter().map(|r| r * (r + slope.abs()) + constant.abs()).collect();
        let varying = (self.largest() + slope.abs()) * self.length;
        Self::new(each, varying + constant.abs() * (self.each.len() as f64).sqrt())
    }

    /// Of `self · other + offset`, feature by feature.
    fn times(&self, other: &Self, offset: &[f64]) -> Self {
        let each = self.each.iter().zip(&other.each).zip(offset).map(|((a, b), c)| a * b + c.abs());
        let length = f64::min(self.largest() * other.length, other.largest() * self.length);
        Self::new(each.collect(), length + euclidean(offset))
    }

    fn largest(&self) -> f64 {
        largest(self.each.iter().copied())
    }
}

/// A map of a state, as maps of writes: of the newest, which all tracks hold alike, and for each track
/// of a weighted mean of the older ones.
fn decayed(map: &Affine, decays: &Decays, write: &Bound, steps: usize) -> Vec<Part> {
    let (all, width) = (rows(map), write.each.len());
    let newest =
        |row: &Vec<f64>| (0..width).map(|at| row[at..].iter().step_by(width).sum()).collect();
    let mut parts = vec![Part { rows: all.iter().map(newest).collect(), input: write.clone() }];

    for (track, decays) in decays.iter().enumerate() {
        let gains = Vec::from_iter(decays.iter().map(|&decay| gain(decay, steps - 1)));
        let older = |row: &Vec<f64>| {
            let weights = row[track * width..].iter().zip(decays).zip(&gains);
            weights.map(|((weight, decay), gain)| weight * decay * gain).collect()
        };

        // Features that forget at different rates can each peak at another step, which lengthens the mean.
        let shares = Vec::from_iter(gains.iter().map(|gain| gain.max(1.0).recip()));
        let length = write.length * sum_of_largest(&shares, decays, steps - 1);
        parts.push(Part {
            rows: all.iter().map(older).collect(),
            input: Bound::new(write.each.clone(), length),
        });
    }
    parts
}

/// `Σ a^age` over so many steps.
fn gain(decay: f64, steps: usize) -> f64 {
    if decay < 1.0 { (1.0 - decay.powi(steps as i32)) / (1.0 - decay) } else { steps as f64 }
}

/// `Σ_age max_i |weights_i| decays_i^age` over so many steps, or a little more.
fn sum_of_largest(weights: &[f64], decays: &[f64], steps: usize) -> f64 {
    let (mut terms, mut sum) = (Vec::from_iter(weights.iter().map(|weight| weight.abs())), 0.0);
    for age in 0..steps {
        let term = largest(terms.iter().copied());
        if term <= NEGLIGIBLE * sum {
            return sum + term * (steps - age) as f64;
        }
        sum += term;
        terms.iter_mut().zip(decays).for_each(|(term, decay)| *term *= decay);
    }
    sum
}

/// No vector grows by more than this under the matrix.
///
/// With `G = M Mᵀ`, that factor is `‖G^k‖^(1/2k)`, and the Frobenius norm is never below the true one.
fn operator_norm(rows: &[Vec<f64>]) -> f64 {
    // Schur's bound needs no product, and is exact for the wide diagonal maps on which one would be slow.
    let column = |at: usize| rows.iter().map(|row| row[at].abs()).sum::<f64>();
    let row_sums = rows.iter().map(|row| row.iter().map(|weight| weight.abs()).sum::<f64>());
    let schur = (largest(row_sums) * largest((0..rows[0].len()).map(column))).sqrt();
    if schur <= 1.01 * largest(rows.iter().map(|row| euclidean(row))) {
        return schur;
    }

    // `Mᵀ M` has the same norms, and is smaller if the rows are short.
    let transposed = |at: usize| rows.iter().map(|row| row[at]).collect();
    let is_tall = rows.len() > rows[0].len();
    let mut matrix: Vec<Vec<f64>> =
        if is_tall { (0..rows[0].len()).map(transposed).collect() } else { rows.to_vec() };

    let mut norm = 1.0;
    for squaring in 0..=SQUARINGS {
        matrix = gram(&matrix);
        let frobenius = euclidean(&matrix.concat());
        matrix.iter_mut().flatten().for_each(|entry| *entry /= frobenius);
        norm *= frobenius.powf(0.5f64.powi(squaring + 1));
    }
    schur.min(norm)
}

/// `M Mᵀ`, of which half is computed.
fn gram(rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut gram = vec![vec![0.0; rows.len()]; rows.len()];
    for (first, row) in rows.iter().enumerate() {
        for (second, other) in rows[..=first].iter().enumerate() {
            let entry = inner_product(row, other);
            (gram[first][second], gram[second][first]) = (entry, entry);
        }
    }
    gram
}

fn rows(map: &Affine) -> Vec<Vec<f64>> {
    (0..map.outputs()).map(|row| map.dense_row(row)).collect()
}

/// Of the magnitudes.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a * b).abs()).sum()
}

fn euclidean(values: &[f64]) -> f64 {
    dot(values, values).sqrt()
}

/// An overflow gives NaN, which `max` would skip.
fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(|value| if value.is_nan() { f64::INFINITY } else { value }).fold(0.0, f64::max)
}
