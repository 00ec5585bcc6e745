//! Where each value of a request lies in the slots, and each score in a reply.
//!
//! A ciphertext has `N / 2` *slots*: slot `j` is its message's value at `exp(π i 5^j / N)`. An example takes
//! `rows = lanes · span` of them, where the span is 1 unless the plan is packed. A *batch* is the
//! `E = N / (2 · rows)` examples that share ciphertexts, and slot `row · E + example` belongs to one of them.
//!
//! Values are multiplied by the plan's `input_scale`. An example that is shorter than the shape starts with
//! zero steps, and a step or a feature past the end is zero. Everything is counted from 0.
//!
//! | plan | lane `i` of input `n` holds |
//! | --- | --- |
//! | folded | value `n · lanes + i` of the steps laid end to end |
//! | levelled or stepwise | the same, with each step padded to a multiple of `lanes` |
//! | `hssm-lm` | feature `i / r` of step `n`, where `r = lanes / width` |
//! | `poly-attention-lm` | feature `i / r`: in input 0 of the step `i mod r` before the last, and in input 1 of the last |
//!
//! # Packed plans
//!
//! Row `i · span + p` is *position* `p` of lane `i`. The features of a step take `c = ⌈width / lanes⌉`
//! ciphertexts, its *pieces*, so input `v · c + j` is piece `j` of *vector* `v`. Its lane `i` holds feature
//! `j · lanes + (i mod w)`, where `w` is the width rounded up to a power of two.
//!
//! | model | vectors | position `p` of vector `v` holds the step |
//! | --- | --- | --- |
//! | a stack | `⌈steps / span⌉` | `(v + 1) · span − 1 − p`. For a model of any length, the shape's steps are a multiple of the span |
//! | attention | `1 + ⌈q · k / span⌉` | `p mod k` in vector 0, and `steps − q + (v − 1) · span / k + ⌊p / k⌋` in the others |
//!
//! There `k` is the steps rounded up to a power of two, and `q` the plan's `packing.queries`: 1, or all steps.
//!
//! # Packed streams
//!
//! The span is 16, and a step is padded to `c = lanes / 2` features.
//!
//! | steps in the request | position `p` of lane `i` of input `n` holds |
//! | --- | --- |
//! | one or two | of step `n`: feature `i mod c` if `p < 8`, and else feature `(8 i + p − 8) mod c` |
//! | more | feature `i mod c` of step `16 n + p` |

use super::runs::{is_in_runs, single_feature};
use super::schedule::{Form, Schedule};
use super::shape::Shape;
use super::terms::Contract;
use crate::Sequence;
use crate::scores::class_scores;

/// How steps and features fill the rows of the input ciphertexts.
#[derive(Clone, Copy)]
enum Arrangement {
    /// Step after step, each `stride` rows after the last.
    Serial { stride: usize },
    /// One step in each ciphertext, with each feature in a run of lanes.
    Spread,
    /// As `Spread`, in two ciphertexts: all steps by age along each run, and then the last step.
    Window,
    /// A run of steps in each lane, the newest first.
    Timed,
    /// Every step along each lane, several times over. Further ciphertexts pair each of those
    /// copies with one of the last `queries` steps.
    Pairs { queries: usize },
    /// One token of a packed stream in each ciphertext.
    Singles,
    /// A run of its tokens in each lane, the oldest first.
    Runs,
}

/// One value of an example.
#[derive(Clone, Copy)]
struct Place {
    step: usize,
    feature: usize,
}

#[doc(hidden)]
impl Contract {
    /// The input ciphertexts of one batch.
    pub fn inputs(&self, shape: Shape) -> usize {
        if let Some(tiling) = self.tiled(shape) {
            return tiling.inputs();
        }
        let in_vector = self.width.div_ceil(shape.lanes);
        match self.arrangement(shape) {
            Arrangement::Serial { stride } => {
                shape.steps.saturating_mul(stride).div_ceil(shape.lanes)
            }
            Arrangement::Spread | Arrangement::Singles => shape.steps,
            Arrangement::Runs => shape.runs(),
            Arrangement::Window => 2,
            Arrangement::Timed => in_vector * shape.runs(),
            Arrangement::Pairs { queries } => {
                let copies = shape.span / shape.steps.next_power_of_two();
                in_vector * (1 + queries.div_ceil(copies))
            }
        }
    }

    /// The ciphertexts that answer one batch.
    pub fn outputs(&self) -> usize {
        if self.has_scores_in_lanes() { 1 } else { self.outputs }
    }

    /// The values of input ciphertext `index` of a batch: a run of all examples for each row.
    pub fn pack(&self, shape: Shape, batch: &[Sequence], index: usize) -> Vec<f64> {
        let value = |sequence: &Sequence, place: Option<Place>| {
            let Place { step, feature } = place.filter(|place| place.feature < self.width)?;
            let own_step = (step + sequence.len()).checked_sub(shape.steps)?;
            sequence.values().get(own_step * self.width + feature).copied()
        };
        let mut values = Vec::with_capacity(shape.rows() * batch.len());
        for row in 0..shape.rows() {
            let place = self.place(shape, index, row);
            values
                .extend(batch.iter().map(|sequence| value(sequence, place).map_or(0.0, f64::from)));
        }
        values
    }

    /// The rows of an output that add up to one score.
    pub(crate) fn summed_rows(&self, shape: Shape) -> usize {
        if self.spread { 1 } else { self.schedule.summed_rows(shape.lanes, shape.span) }
    }

    /// The scores of one example of a batch, from its decrypted outputs.
    pub(crate) fn scores(&self, shape: Shape, outputs: &[Vec<f64>], example: usize) -> Vec<f64> {
        if !self.has_scores_in_lanes() {
            return class_scores(outputs.iter().map(|output| output[example]).collect());
        }
        let lanes = outputs[0][example..].iter().step_by(outputs[0].len() / shape.lanes);
        lanes.take(self.outputs).copied().collect()
    }

    /// Whether one ciphertext holds all scores, each in a lane.
    fn has_scores_in_lanes(&self) -> bool {
        self.spread || self.schedule == Schedule::PackedStream
    }

    fn arrangement(&self, shape: Shape) -> Arrangement {
        if self.schedule == Schedule::PackedStream {
            return if is_in_runs(shape.steps) { Arrangement::Runs } else { Arrangement::Singles };
        }
        match (self.form, self.packing.as_ref().and_then(|packing| packing.queries)) {
            (Form::Packed, Some(queries)) => Arrangement::Pairs { queries },
            (Form::Packed, None) => Arrangement::Timed,
            (Form::Stepwise, _) if self.spread => Arrangement::Spread,
            _ if self.spread => Arrangement::Window,
            (Form::Folded, _) => Arrangement::Serial { stride: self.width },
            _ => Arrangement::Serial { stride: self.width.next_multiple_of(shape.lanes) },
        }
    }

    /// What lies in a row of input `index`. A step or a feature past the end stands for zero.
    fn place(&self, shape: Shape, index: usize, row: usize) -> Option<Place> {
        let Shape { lanes, steps, span, .. } = shape;
        let (lane, position) = (row / span, row % span);

        // When packed, a wide step takes several ciphertexts, and a narrow one repeats in its lanes.
        let in_vector = self.width.div_ceil(lanes);
        let (vector, feature) =
            (index / in_vector, index % in_vector * lanes + lane % self.width.next_power_of_two());
        let run = (lanes / self.width).max(1);

        Some(match self.arrangement(shape) {
            Arrangement::Serial { stride } => {
                let at = index * lanes + lane;
                Place { step: at / stride, feature: at % stride }
            }
            Arrangement::Spread => Place { step: index, feature: lane / run },
            Arrangement::Window => {
                let age = if index == 0 { lane % run } else { 0 };
                Place { step: steps.checked_sub(age + 1)?, feature: lane / run }
            }
            Arrangement::Timed => Place { step: (vector + 1) * span - 1 - position, feature },
            Arrangement::Singles => {
                Place { step: index, feature: single_feature(lane, position, lanes / 2) }
            }
            Arrangement::Runs => {
                Place { step: index * span + position, feature: lane % (lanes / 2) }
            }
            Arrangement::Pairs { queries } => {
                let keys = steps.next_power_of_two();
                let step = match vector.checked_sub(1) {
                    None => position % keys,
                    Some(group) => steps - queries + group * (span / keys) + position / keys,
                };
                Place { step, feature }
            }
        })
    }
}
