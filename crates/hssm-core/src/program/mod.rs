//! A circuit as a list of backend calls, which can be counted, traced and run.

mod builder;
mod execute;

use std::ops::Range;

pub(crate) use builder::{Builder, Chain, Value};
pub use execute::Inputs;
pub(crate) use execute::Prepared;

use crate::plan::Form;

/// All that a circuit depends on, beside the model.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub form: Form,
    pub chain: Chain<'a>,
    pub input_scale: f64,
    pub lanes: usize,
    /// Stepwise circuits take one step whatever this says.
    pub steps: usize,
}

impl Setting<'_> {
    pub(crate) fn fresh(self) -> Value {
        Value { id: 0, scale: self.input_scale, dropped: 0, pending: 0, parts: 2 }
    }
}

/// The method of [`crate::backend::Backend`] that a step calls.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Call {
    Input(usize),
    Add,
    AddPlain,
    Negate,
    Dot,
    Products,
    Polynomials { degree: usize },
    Relinearize,
    Rescale,
    Truncate { dropped: usize },
    Rotate(Vec<usize>),
    SumLanes,
}

#[derive(Debug)]
pub(crate) struct Op {
    pub call: Call,
    pub operands: Vec<usize>,
    pub constants: Vec<usize>,
    pub results: Range<usize>,
}

/// Public weights, to be encoded for a ciphertext that has lost `dropped` primes.
#[derive(Debug)]
pub(crate) struct Constant {
    pub weights: Vec<f64>,
    pub scale: f64,
    pub dropped: usize,
    pub power: usize,
}

/// Each op comes after those that make its operands.
#[derive(Debug, Default)]
pub(crate) struct Program {
    pub lanes: usize,
    pub ops: Vec<Op>,
    pub constants: Vec<Constant>,
    pub outputs: Vec<Value>,
    /// For each cell of the state that follows, if any: its decay, and the output that it adds up.
    pub cells: Vec<(f64, usize)>,
}

impl Program {
    /// How often each value is used. An output counts as a use that never comes.
    fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.ops.last().map_or(0, |op| op.results.end)];
        let operands = self.ops.iter().flat_map(|op| op.operands.iter().copied());
        operands.chain(self.outputs.iter().map(|value| value.id)).for_each(|id| uses[id] += 1);
        uses
    }

    /// The most ciphertexts alive at once, when the ops run in order.
    pub(crate) fn peak_ciphertexts(&self) -> usize {
        let mut uses = self.uses();
        let (mut live, mut peak) = (0, 0);
        for op in &self.ops {
            live += op.results.len();
            peak = peak.max(live);
            for &id in &op.operands {
                uses[id] -= 1;
                live -= usize::from(uses[id] == 0);
            }
        }
        peak
    }

    /// The limbs of the constants that take a whole polynomial, if a fresh ciphertext has `limbs`.
    pub(crate) fn constant_limbs(&self, limbs: usize) -> usize {
        let wide = self.constants.iter().filter(|constant| constant.weights.len() > 1);
        wide.map(|constant| limbs - constant.dropped).sum()
    }
}
