//! Runs a program on any backend, on all threads, in bounded memory.

use std::collections::VecDeque;
use std::sync::Arc;

use rayon::prelude::*;

use super::ops::{Call, Op, Program};
use super::weights::{Constant, WeightPool};
use crate::backends::Backend;
use crate::{Error, Result};

/// How far each thread may run ahead of program order. It bounds the ciphertexts alive.
const LOOKAHEAD: usize = 34;

/// Supplies the input ciphertexts with the given indices. A circuit asks for a few at a time, so
/// that a request is never whole in memory.
pub type Inputs<'a, C> = dyn FnMut(&[usize]) -> Result<Vec<C>> + 'a;

/// A program with its weights encoded for one kind of backend.
pub(crate) struct Prepared<P> {
    pub program: Arc<Program>,
    limbs: usize,
    /// Those of the first constants. An op that needs another encodes it, and drops it again.
    plaintexts: Vec<Arc<P>>,
}

impl<P: Send + Sync> Prepared<P> {
    /// Encodes the first `kept` constants. `limbs` is the number of primes of a fresh ciphertext.
    pub(crate) fn new<B: Backend<Plaintext = P>>(
        backend: &B,
        program: Arc<Program>,
        limbs: usize,
        kept: usize,
        pool: &WeightPool<P>,
    ) -> Result<Self> {
        let encode = |constant: &Constant| {
            pool.get(constant, program.lanes, || constant.encode(backend, program.lanes, limbs))
        };
        let plaintexts =
            program.constants.par_iter().take(kept).map(encode).collect::<Result<_>>()?;
        Ok(Self { program, limbs, plaintexts })
    }

    /// Runs in waves: all ops in sight whose operands exist run side by side.
    pub(crate) fn run<B>(
        &self,
        backend: &B,
        inputs: &mut Inputs<B::Ciphertext>,
    ) -> Result<Vec<B::Ciphertext>>
    where
        B: Backend<Plaintext = P>,
    {
        let mut uses = self.program.uses();
        let mut values: Vec<Option<B::Ciphertext>> = vec![None; uses.len()];
        let mut waiting: VecDeque<&Op> = self.program.ops.iter().collect();
        while !waiting.is_empty() {
            let in_sight = waiting.len().min(LOOKAHEAD * rayon::current_num_threads());

            // Fetch the inputs in sight.
            let wanted = |op: &&Op| match op.call {
                Call::Input(index) => Some((index, op.results.start)),
                _ => None,
            };
            let (indices, ids): (Vec<usize>, Vec<usize>) =
                waiting.range(..in_sight).filter_map(wanted).unzip();
            if !indices.is_empty() {
                ids.into_iter()
                    .zip(inputs(&indices)?)
                    .for_each(|(id, value)| values[id] = Some(value));
            }

            // Run the ops that are ready, and put the others back.
            let (ready, blocked): (Vec<&Op>, Vec<&Op>) = (waiting.drain(..in_sight))
                .filter(|op| !matches!(op.call, Call::Input(_)))
                .partition(|op| op.operands.iter().all(|&id| values[id].is_some()));
            if ready.is_empty() && indices.is_empty() {
                return Err(Error::Input("the request holds too few ciphertexts".into()));
            }
            blocked.into_iter().rev().for_each(|op| waiting.push_front(op));
            let results: Vec<_> = ready
                .par_iter()
                .map(|op| self.call(backend, op, &values))
                .collect::<Result<_>>()?;

            // Keep each result until its last use.
            for (op, results) in ready.into_iter().zip(results) {
                op.results
                    .clone()
                    .zip(results)
                    .for_each(|(id, value)| values[id] = (uses[id] > 0).then_some(value));
                for &id in &op.operands {
                    uses[id] -= 1;
                    values[id].take_if(|_| uses[id] == 0);
                }
            }
        }
        Ok(self.program.outputs.iter().filter_map(|output| values[output.id].clone()).collect())
    }

    /// The results of one op, whose operands are among `values`.
    fn call<B>(
        &self,
        backend: &B,
        op: &Op,
        values: &[Option<B::Ciphertext>],
    ) -> Result<Vec<B::Ciphertext>>
    where
        B: Backend<Plaintext = P>,
    {
        let operands: Vec<&B::Ciphertext> =
            op.operands.iter().filter_map(|&id| values[id].as_ref()).collect();
        let plaintext = |&id: &usize| match self.plaintexts.get(id) {
            Some(kept) => Ok(kept.clone()),
            None => self.program.constants[id]
                .encode(backend, self.program.lanes, self.limbs)
                .map(Arc::new),
        };
        let plaintexts: Vec<Arc<P>> = if op.constants.iter().all(|&id| id < self.plaintexts.len()) {
            op.constants.iter().map(plaintext).collect::<Result<_>>()?
        } else {
            op.constants.par_iter().map(plaintext).collect::<Result<_>>()?
        };
        let weights: Vec<&P> = plaintexts.iter().map(|plaintext| &**plaintext).collect();

        let result = match &op.call {
            Call::Input(_) => return Ok(Vec::new()),
            Call::Polynomials { degree } => {
                return backend.polynomials(&operands, &weights, *degree);
            }
            Call::Matrix(matrix) => {
                return backend.matrix(matrix, self.program.lanes, &operands, &weights);
            }
            Call::Rotate(shifts) => return backend.rotate(operands[0], self.program.lanes, shifts),
            Call::Add => backend.add(operands[0], operands[1]),
            Call::AddPlain => backend.add_plain(operands[0], weights[0]),
            Call::Negate => backend.negate(operands[0]),
            Call::Dot => backend.dot(&operands.into_iter().zip(weights).collect::<Vec<_>>()),
            Call::Products => backend
                .products(&operands.chunks(2).map(|pair| (pair[0], pair[1])).collect::<Vec<_>>()),
            Call::Relinearize => backend.relinearize(operands[0]),
            Call::Rescale => backend.rescale(operands[0]),
            Call::Truncate { dropped } => backend.truncate(operands[0], self.limbs - dropped),
            Call::SumLanes { lanes } => backend.sum_lanes(operands[0], *lanes),
        };
        Ok(vec![result?])
    }
}
