//! The parts of a program.

use std::ops::Range;
use std::sync::Arc;

use hssm_ckks::Matrix;

use super::weights::Constant;

/// A ciphertext of the program.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Value {
    pub id: usize,
    pub scale: f64,
    /// The primes that it has lost.
    pub dropped: usize,
    /// The rescales that it still owes. Putting them off saves work, and rotating at a high scale
    /// buries the noise of the key switch.
    pub pending: usize,
    /// Its polynomials: two, or more after a product that is not yet relinearised.
    pub parts: usize,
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
    Matrix(Arc<Matrix>),
    Relinearize,
    Rescale,
    Truncate { dropped: usize },
    Rotate(Vec<usize>),
    SumLanes { lanes: usize },
}

/// One call. It names ciphertexts by their [`Value::id`], and weights by their place in the program.
#[derive(Debug)]
pub(crate) struct Op {
    pub call: Call,
    pub operands: Vec<usize>,
    pub constants: Vec<usize>,
    pub results: Range<usize>,
}

impl Op {
    /// The shift in lanes of each rotation that it makes.
    pub(crate) fn shifts(&self) -> Vec<usize> {
        match &self.call {
            Call::Rotate(shifts) => shifts.clone(),
            Call::Matrix(matrix) => matrix.shifts(self.operands.len()),
            _ => Vec::new(),
        }
    }
}

/// Each op comes after those that make its operands.
#[derive(Debug, Default)]
pub(crate) struct Program {
    pub lanes: usize,
    /// The primes that its inputs have lost.
    pub entry: usize,
    pub ops: Vec<Op>,
    pub constants: Vec<Constant>,
    pub outputs: Vec<Value>,
    /// The state that follows it, if any.
    pub cells: Vec<StateCell>,
}

/// One ciphertext of a stream's state: `Σ decay^age · write`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StateCell {
    pub decay: f64,
    /// The output of the program that is its write.
    pub source: usize,
}

impl Program {
    /// How often each value is used. An output counts as a use that never comes.
    pub(super) fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.ops.last().map_or(0, |op| op.results.end)];
        let operands = self.ops.iter().flat_map(|op| op.operands.iter().copied());
        operands.chain(self.outputs.iter().map(|value| value.id)).for_each(|id| uses[id] += 1);
        uses
    }

    /// The bytes of its ops.
    pub(crate) fn bytes(&self) -> usize {
        let ids = |op: &Op| op.operands.len() + op.constants.len();
        self.ops.iter().map(|op| size_of::<Op>() + ids(op) * size_of::<usize>()).sum()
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

    /// Each op, with the primes that its operands have lost.
    pub(crate) fn levels(&self) -> impl Iterator<Item = (&Op, usize)> {
        let mut of_value: Vec<usize> = Vec::new();
        self.ops.iter().map(move |op| {
            let before = op.operands.first().map_or(self.entry, |&id| of_value[id]);
            let after = match op.call {
                Call::Rescale => before + 1,
                Call::Truncate { dropped } => dropped,
                _ => before,
            };
            of_value.resize(op.results.end, after);
            (op, before)
        })
    }
}
