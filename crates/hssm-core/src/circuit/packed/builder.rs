//! The steps that all packed circuits share, and their way with scales.
//!
//! Weights are encoded at a small scale of their own, and a prime is dropped only once the scale has
//! grown by all of it. So several products with weights share one prime.
//!
//! A value is *at rest* when it has two parts and its scale is back near the chain's, so that it can enter
//! a product of ciphertexts.

use std::sync::Arc;

use hssm_ckks::{Matrix, Term};

use super::placement::Placement;
use crate::circuit::interface::Setting;
use crate::contract::RANGE_MARGIN;
use crate::program::{Builder, Map, Program, Value, Weights};

/// The deviation that the rescales which only shrink a reply may add to a score.
pub(crate) const REPLY_NOISE: f64 = 2.5e-5;

/// The time of each kind of rotation in a matrix, in transforms of one limb on a chain of six.
const BABY_WORK: usize = 8;
const ANCHOR_WORK: usize = 32;
const GIANT_WORK: usize = 40;

/// The layout of single queries has keys for so many baby steps.
const WIDEST_REACH: usize = 4;
/// The others make do with keys for powers of two, which they share.
const NARROW_REACH: usize = 2;

/// The deviation that a rescale adds to a coefficient. That is `N = 2 · slots` roundings of variance
/// 1/12, two thirds of which meet a secret of ±1: `√(N / 18)`.
pub(crate) fn rescale_noise(slots: usize) -> f64 {
    (2.0 * slots as f64 / 18.0).sqrt()
}

/// Writes a packed program.
pub(super) struct PackedBuilder<'a> {
    pub builder: Builder<'a>,
    pub setting: Setting<'a>,
    /// The baby steps that have keys.
    reach: usize,
}

/// One diagonal of a map, as it would be if its whole rotation came before its weights.
pub(super) struct Diagonal {
    pub output: usize,
    pub input: usize,
    pub strides: usize,
    /// One for each lane, or for each row.
    pub weights: Vec<f64>,
}

impl<'a> PackedBuilder<'a> {
    /// `is_widest` tells whether the setting is the layout of single queries.
    pub(super) fn new(setting: Setting<'a>, is_widest: bool) -> Self {
        let builder = Builder::new(setting.chain, setting.lanes * setting.span);
        Self { builder, setting, reach: if is_widest { WIDEST_REACH } else { NARROW_REACH } }
    }

    /// The slots of one example: each position of each lane.
    pub(super) fn rows(&self) -> usize {
        self.builder.lanes()
    }

    /// How an input or the result of a map lies, if it has so many features.
    pub(super) fn placement(&self, width: usize) -> Placement {
        Placement::plain(self.setting.lanes, width)
    }

    /// The ciphertexts of input vector `index`.
    pub(super) fn input(&mut self, width: usize, index: usize) -> Vec<Value> {
        let (pieces, fresh) = (self.placement(width).pieces(), self.setting.fresh());
        (0..pieces).map(|at| self.builder.input(index * pieces + at, fresh)).collect()
    }

    /// `Σ a · b + Σ value · weights` of values at rest, not relinearised.
    pub(super) fn products(
        &mut self,
        pairs: &[(Value, Value)],
        terms: Vec<(Value, Vec<f64>)>,
    ) -> Value {
        Value { pending: 0, ..self.builder.products(pairs, terms) }
    }

    /// `Σ value · weights` of values that are alike, with the weights at `scale`.
    pub(super) fn dot(&mut self, terms: Vec<(Value, Vec<f64>)>, scale: f64) -> Value {
        let like = Value { scale: terms[0].0.scale * scale, ..terms[0].0 };
        self.builder.dot(terms, like)
    }

    /// Relinearises, and drops each prime that the scale has grown by. The value is then at rest.
    pub(super) fn reduce(&mut self, value: Value) -> Value {
        let (chain, mut value) = (self.setting.chain, self.builder.relinearize(value));
        while value.scale / chain.prime(value.dropped) >= chain.scale / 2.0 {
            value = self.builder.rescale(value);
        }
        value
    }

    /// Row `r` of the result is row `r + rows` of `value`.
    pub(super) fn rotate(&mut self, value: Value, rows: usize) -> Value {
        self.builder.rotate(value, vec![rows])[0]
    }

    /// The power of two of baby steps that makes a map of so many diagonals cheapest.
    pub(super) fn babies(&self, diagonals: usize, inputs: usize, outputs: usize) -> usize {
        let work = |&babies: &usize| {
            let rotations = babies - 1;
            let before = rotations * BABY_WORK + rotations.div_ceil(self.reach) * ANCHOR_WORK;
            inputs * before + outputs * (diagonals.div_ceil(babies) - 1) * GIANT_WORK
        };
        let choices = (0..=diagonals.next_power_of_two().ilog2()).map(|bit| 1 << bit);
        choices.min_by_key(work).unwrap_or(1)
    }

    /// The map of so many outputs with these diagonals, which lie `stride` rows apart.
    pub(super) fn map(
        &self,
        outputs: usize,
        stride: usize,
        babies: usize,
        diagonals: impl IntoIterator<Item = Diagonal>,
    ) -> Map {
        let (mut terms, mut all) = (vec![Vec::new(); outputs], Vec::<Weights>::new());
        for Diagonal { output, input, strides, mut weights } in diagonals {
            // The giant steps come after the weights, and would move them too.
            let giant_rows = strides / babies * babies * stride;
            let rows_in_weight = self.rows() / weights.len();
            weights.rotate_right(giant_rows / rows_in_weight);
            terms[output].push(Term::new(input, strides, all.len()));
            all.push(weights.into());
        }

        // An output with no diagonal is zero.
        for terms in terms.iter_mut().filter(|terms| terms.is_empty()) {
            terms.push(Term::new(0, 0, all.len()));
            all.push(vec![0.0].into());
        }
        Map { matrix: Arc::new(Matrix::new(stride, babies, self.reach, terms)), weights: all }
    }

    /// The scale of the weights that turn a last product into scores: the largest at which none wraps.
    ///
    /// A reply holds the mean of the rows, so only that has to fit. Values before it may be of any
    /// size, since every operation holds modulo the primes.
    pub(super) fn readout_scale(&self, product: Value) -> f64 {
        let Setting { chain, range, .. } = self.setting;
        let left = chain.primes.iter().rev().skip(product.dropped);
        let room = left.fold(product.scale.recip(), |room, &prime| room * prime as f64);
        room * self.rows() as f64 / (RANGE_MARGIN * range)
    }

    /// The program whose scores are the sums of the rows of `totals`, plus `biases`.
    pub(super) fn finish(mut self, totals: Vec<Option<Value>>, biases: &[f64]) -> Program {
        let (rows, mut scores) = (self.rows(), Vec::new());
        for (total, bias) in totals.into_iter().flatten().zip(biases) {
            let biased = self.builder.add_plain(total, vec![bias / rows as f64]);
            scores.push(self.reply(biased, rows));
        }
        self.builder.finish(scores)
    }

    /// The sum of so many equal `parts` of the rows, on as few primes as keep it precise.
    pub(super) fn reply(&mut self, value: Value, parts: usize) -> Value {
        let Setting { chain, slots, .. } = self.setting;
        let rounding = parts as f64 * rescale_noise(slots) * (slots as f64 / parts as f64).sqrt();
        let can_drop = |value: Value| {
            let scale = value.scale / chain.prime(value.dropped);
            value.dropped + 1 < chain.primes.len() && rounding / scale <= REPLY_NOISE
        };

        let mut value = self.builder.relinearize(value);
        while can_drop(value) {
            value = self.builder.rescale(value);
        }
        self.builder.sum_parts(value, parts)
    }
}
