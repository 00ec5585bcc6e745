//! A stacked language model as a stream: its first block on a token or on a run, and its second on the state.
//!
//! The lanes form two *copies* of the channels. The first block leaves its gate in one and its write in
//! the other, so a rotation by one copy pairs them, and both end with the product. The state then reads
//! the newest write from the first copy and the decayed sum from the second.
//!
//! A lane has 16 positions, and there are three programs:
//!
//! 1. **A single token** uses eight positions of each lane to share out the columns of the first gate and
//!    write, so those take an eighth of their diagonals.
//! 2. **A run** puts 16 tokens along each lane, and one pass gives all their writes. A request of three or
//!    more tokens, such as a prompt, is packed so.
//! 3. **A readout** runs the second block, and so only for the last token. The state that it reads is the
//!    recent writes themselves, each weighed by its channel's `decay^age`; see `program/recall.rs`.
//!
//! Scales, keys and replies are those of the other packed circuits. The range is proved, and the error is
//! estimated.

use super::builder::{Diagonal, PackedBuilder};
use super::range::language_range;
use crate::backends::Encoding;
use crate::circuit::cell::slowest;
use crate::circuit::interface::{Circuit, Debt, Grid, Needs, Outline, Setting, Sizing};
use crate::contract::runs::{HALF, SPAN, single_feature};
use crate::contract::{Form, RANGE_MARGIN};
use crate::model::{Affine, Architecture, LanguageStack};
use crate::program::{Map, Program, Recall, Value};
use crate::steps::Steps;

/// The most tokens in one request.
const LONGEST: usize = 1024;
/// A write is dropped once its weight is below this. The estimate of the error counts that.
const FADED: f64 = 1.0 / (1 << 17) as f64;

pub(in crate::circuit) struct PackedLanguage<'a>(pub &'a LanguageStack);

impl Circuit for PackedLanguage<'_> {
    fn outline(&self) -> Outline {
        // Each output lies in several lanes, and the modulus must hold the mean of them all.
        let range = language_range(self.0) * (self.lanes() / self.output_period()) as f64;
        let needs = Needs {
            // The first block's maps; then its product, a mask, the decays and the second block's maps.
            debts: vec![Debt { product: false, weights: 1 }, Debt { product: true, weights: 3 }],
            range,
            short_range: range,
            longest: LONGEST,
            memory: self.memory(),
            horizon: self.memory(),
            recall: self.memory(),
            queries: None,
            ends_in_product: true,
        };
        let levelled = Outline::levelled(Form::Stepwise, Steps::Any, self.lanes());
        Outline { sizing: Sizing::Packed(needs), ..levelled }
    }

    fn grids(&self, slots: usize) -> Vec<Grid> {
        let grid = Grid { lanes: self.lanes(), span: SPAN };
        Vec::from_iter((grid.lanes * grid.span <= slots).then_some(grid))
    }

    fn programs(&self, setting: Setting) -> Vec<Program> {
        let maps = self.0.first.gate.above(&self.0.first.write, self.channels());
        let (single, run) = (self.single(setting, &maps), self.run(setting, &maps));
        let readout = self.readout(setting, single.outputs[0]);
        vec![single, run, readout]
    }

    fn recall(&self, setting: Setting, write: Value) -> Option<Recall> {
        let mut decays = vec![0.0; self.lanes()];
        decays[self.channels()..][..self.0.width()].copy_from_slice(&self.0.decays);
        let limbs = setting.chain.primes.len() - write.dropped;
        let encoding = Encoding::new(setting.weight_scale, limbs, 1);

        // The newest page may hold a single write.
        Some(Recall { decays, pages: 1 + (self.memory() - 1).div_ceil(HALF), encoding })
    }
}

impl PackedLanguage<'_> {
    fn lanes(&self) -> usize {
        self.0.lanes().next_power_of_two().max(2 * HALF)
    }

    /// The lanes of one copy.
    fn channels(&self) -> usize {
        self.lanes() / 2
    }

    /// The rows after which the outputs repeat: at least a half lane.
    fn output_period(&self) -> usize {
        self.0.outputs().next_power_of_two().max(HALF)
    }

    /// The steps that a write counts for.
    fn memory(&self) -> usize {
        1 + (FADED.ln() / slowest(&vec![self.0.decays.clone()]).ln()).abs() as usize
    }

    /// The write of one token, in the first half of each lane.
    ///
    /// Each place in the second half takes its share of the columns, and a fold adds those up.
    fn single(&self, setting: Setting, maps: &Affine) -> Program {
        let mut packed = PackedBuilder::new(setting, true);
        let weight = |row: usize, strides: usize| {
            let (lane, position) = (row / SPAN, row % SPAN);
            let feature = single_feature(lane + strides, position, self.channels());
            if position < HALF { 0.0 } else { entry(maps, lane, feature) }
        };
        let map = square(&packed, SPAN, self.channels() / HALF, packed.rows(), weight);

        let x = packed.builder.input(0, setting.fresh());
        let shares = packed.builder.matrix(&map, &[x], setting.weight_scale)[0];
        let shares = packed.reduce(shares);
        let factors = packed.builder.fold(shares, 1, SPAN);
        self.written(packed, x, factors, maps)
    }

    /// The writes of a run, each in the position of its token.
    fn run(&self, setting: Setting, maps: &Affine) -> Program {
        let mut packed = PackedBuilder::new(setting, true);
        let weight = |lane, strides| entry(maps, lane, (lane + strides) % self.channels());
        let map = square(&packed, SPAN, self.channels(), self.lanes(), weight);

        let x = packed.builder.input(0, setting.fresh());
        let factors = packed.builder.matrix(&map, &[x], setting.weight_scale)[0];
        let factors = packed.reduce(factors);
        self.written(packed, x, factors, maps)
    }

    /// `x + gate · write`, from the two factors at rest, without their biases.
    fn written(
        &self,
        mut packed: PackedBuilder,
        x: Value,
        factors: Value,
        maps: &Affine,
    ) -> Program {
        let factors = packed.builder.add_plain(factors, maps.bias().into());
        let swapped = packed.rotate(factors, self.channels() * SPAN);
        let write = packed.products(&[(factors, swapped)], vec![(x, vec![1.0])]);
        let write = packed.reduce(write);
        packed.builder.finish(vec![write])
    }

    /// The second block, on the weighed pages of such `write`s.
    fn readout(&self, setting: Setting, write: Value) -> Program {
        let (mut packed, period) = (PackedBuilder::new(setting, true), self.output_period());
        let terms = Value { scale: write.scale * setting.weight_scale.powi(2), ..write };
        let terms = packed.builder.input(0, terms);
        let terms = packed.reduce(terms);

        // This leaves each lane's sum in the second half of the lane before it.
        let state = packed.builder.fold(terms, 1, SPAN);

        // Row `r` takes output `r` of the gate and the write, over and over. A fold adds up their shares.
        let maps = self.0.second.gate.above(&self.0.second.write, period);
        let weight = |row: usize, strides: usize| {
            let source = row + strides * HALF;
            let lane = (source / SPAN + 1) % self.lanes();
            let (copy, channel) = (lane / self.channels(), lane % self.channels());
            let is_sum = source % SPAN >= HALF && channel < self.0.width();
            if is_sum {
                maps.weight(row % (2 * period), copy * self.0.width() + channel)
            } else {
                0.0
            }
        };
        let map = square(&packed, HALF, 2 * period / HALF, packed.rows(), weight);
        let (weight_scale, rescales) = last_weights(setting, state);
        let shares = packed.builder.matrix(&map, &[state], weight_scale)[0];
        let shares = (0..rescales).fold(shares, |shares, _| packed.builder.rescale(shares));
        let factors = packed.builder.fold(shares, 2 * period, packed.rows());
        let biases = maps.bias().iter().copied().cycle().take(packed.rows());
        let factors = packed.builder.add_plain(factors, biases.collect());

        let swapped = packed.rotate(factors, period);
        let product = packed.products(&[(factors, swapped)], Vec::new());

        // The reply adds up so many copies of each output.
        let outputs = packed.reply(Value { scale: product.scale * SPAN as f64, ..product }, SPAN);
        packed.builder.finish(vec![outputs])
    }
}

/// The scale of the weights before the last product, and the rescales between them.
///
/// The product then has the largest scale at which no input makes the mean of the lanes wrap around.
fn last_weights(setting: Setting, input: Value) -> (f64, usize) {
    let Setting { chain, lanes, range, .. } = setting;
    let (mut dropped, mut divisor) = (input.dropped, 1.0);
    while input.scale * setting.weight_scale / divisor / chain.prime(dropped) >= chain.scale / 2.0 {
        (dropped, divisor) = (dropped + 1, divisor * chain.prime(dropped));
    }

    let left = chain.primes.iter().rev().skip(dropped).map(|&prime| prime as f64);
    let factor_scale = (left.product::<f64>() * lanes as f64 / (RANGE_MARGIN * range)).sqrt();
    (factor_scale * divisor / input.scale, dropped - input.dropped)
}

/// A map of one ciphertext, with `count` diagonals that lie `stride` rows apart. Each has so many
/// `places`, and `weight` takes a place and a diagonal.
fn square(
    packed: &PackedBuilder,
    stride: usize,
    count: usize,
    places: usize,
    weight: impl Fn(usize, usize) -> f64,
) -> Map {
    let diagonal = |strides: usize| {
        let weights = (0..places).map(|place| weight(place, strides)).collect();
        Diagonal { output: 0, input: 0, strides, weights }
    };
    packed.map(1, stride, packed.babies(count, 1, 1), (0..count).map(diagonal))
}

/// A weight of a map, or zero past its last column.
fn entry(map: &Affine, row: usize, column: usize) -> f64 {
    if column < map.inputs() { map.weight(row, column) } else { 0.0 }
}
