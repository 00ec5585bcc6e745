//! How a stream's state stays constant in size and level, with nothing bootstrapped.
//!
//! Multiplying the state by its decay `a` at each step would spend a level each time. Instead, time is cut
//! into blocks of `W` steps, where `W` is the least with `a^W ≤ 2^-8`. A write at time `t` is multiplied once,
//! by `a^(start - t)`, and added to the *accumulator* of the block that began at `start`. Reading weighs each
//! accumulator by `a^(now - start)`.
//!
//! Only the last few accumulators are kept, and only one for a decay of 0. What is dropped has shrunk by
//! 2^-8 for each whole block kept, and the most that it can change a score is the contract's
//! `truncation_error`. The planner keeps from 4 to 8 of each track, to hold that under 2.5e-4. On the lifted
//! schedule it keeps from 2 to 8, for 1e-4; see `lifted/stream.rs`. No decay may be above `MAX_DECAY`.

use rayon::prelude::*;

use super::builder::Chain;
use super::ops::{Program, StateCell, Value};
use crate::Result;
use crate::backends::{Backend, Bounds, Encoding, Lane};

/// A block of time ends once its first write has shrunk by this factor.
const BLOCK_SHRINKS_BY: f64 = 256.0;

/// The encrypted state of a stream.
#[derive(Clone, Debug)]
pub struct State<C> {
    pub(crate) steps: u64,
    /// The accumulators, newest first, for each block, track and ciphertext in that order.
    pub(crate) cells: Vec<Vec<C>>,
}

impl<C> State<C> {
    /// The steps taken so far.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The same state in another form of ciphertext.
    pub fn try_map<D>(&self, convert: impl Fn(&C) -> Result<D>) -> Result<State<D>> {
        let cells = self.cells.iter().map(|cell| cell.iter().map(&convert).collect());
        Ok(State { steps: self.steps, cells: cells.collect::<Result<_>>()? })
    }

    /// The ciphertexts that it holds.
    pub fn ciphertexts(&self) -> usize {
        self.cells.iter().map(Vec::len).sum()
    }
}

/// What reading makes of a settled write: it has been weighted twice and rescaled never.
pub(crate) fn read_like(write: Value, chain: Chain) -> Value {
    Value {
        scale: write.scale * chain.prime(write.dropped) * chain.prime(write.dropped + 1),
        pending: 2,
        ..write
    }
}

/// The tracks of one block.
#[derive(Clone, Debug)]
pub(crate) struct Bank {
    cells: Vec<StateCell>,
    /// The ciphertexts in a write.
    pub count: usize,
    /// The accumulators kept.
    history: usize,
    /// The scale of what is read.
    pub scale: f64,
    writing: Encoding,
    reading: Encoding,
}

impl Bank {
    pub(crate) fn new(writer: &Program, chain: Chain, history: usize) -> Self {
        let writes = &writer.outputs;
        let dropped = writes[0].dropped;
        let [writing, reading] = [0, 1]
            .map(|at| Encoding::new(chain.prime(dropped + at), chain.primes.len() - dropped, 1));
        Self {
            cells: writer.cells.clone(),
            count: writes.len(),
            history,
            scale: read_like(writes[0], chain).scale,
            writing,
            reading,
        }
    }

    /// How many accumulators each of its cells has after `steps` steps.
    pub(crate) fn cell_sizes(&self, steps: u64) -> impl Iterator<Item = usize> {
        let size = move |&StateCell { decay, .. }: &StateCell| {
            steps.div_ceil(block_length(decay)).min(self.kept(decay) as u64) as usize
        };
        self.cells.iter().map(size)
    }

    fn kept(&self, decay: f64) -> usize {
        if decay == 0.0 { 1 } else { self.history }
    }

    pub(crate) fn cells(&self) -> usize {
        self.cells.len()
    }

    pub(crate) fn limbs(&self) -> usize {
        self.writing.limbs
    }

    /// Adds the writes of time `now`, counted from zero.
    pub(crate) fn write<B: Backend>(
        &self,
        backend: &B,
        cells: &mut [Vec<B::Ciphertext>],
        writes: &[B::Ciphertext],
        now: u64,
    ) -> Result<()> {
        cells.par_iter_mut().enumerate().try_for_each(|(at, accumulators)| {
            let StateCell { decay, source } = self.cells[at];
            let phase = now % block_length(decay);
            let weight = backend.encode(&[decay.powi(-(phase as i32))], self.writing)?;
            let term = backend.mul_plain(&writes[source], &weight)?;
            if phase == 0 {
                accumulators.truncate(self.kept(decay) - 1);
                accumulators.insert(0, term);
            } else {
                accumulators[0] = backend.add(&accumulators[0], &term)?;
            }
            Ok(())
        })
    }

    /// The state at time `now` in the cell `at`.
    pub(crate) fn read<B: Backend>(
        &self,
        backend: &B,
        cells: &[Vec<B::Ciphertext>],
        at: usize,
        now: u64,
    ) -> Result<B::Ciphertext> {
        let decay = self.cells[at].decay;
        let length = block_length(decay);
        let weight = |age: u64| {
            backend.encode(&[decay.powi((now % length + age * length) as i32)], self.reading)
        };
        let weights: Vec<B::Plaintext> =
            (0..cells[at].len() as u64).map(weight).collect::<Result<_>>()?;
        backend.dot(&cells[at].iter().zip(&weights).collect::<Vec<_>>())
    }

    /// Bounds what [`Self::read`] gives at any time. The deviation is that of the dropped blocks
    /// if `truncation` is set, and else that of the rounded weights.
    pub(crate) fn bound(&self, writes: &[Bounds], at: usize, truncation: bool) -> Bounds {
        let StateCell { decay, source } = self.cells[at];
        let (length, total) = (block_length(decay), (1.0 - decay).recip());
        let relative = if truncation {
            total * decay.powi((length * (self.history as u64 - 1) + 1) as i32)
        } else {
            let accumulated = self.history as f64 * total * BLOCK_SHRINKS_BY;
            (total / self.writing.scale + accumulated / self.reading.scale) / 2.0
        };
        let scale = self.writing.scale * self.reading.scale;
        writes[source].map(|Lane { bound, deviation }| Lane {
            bound: scale * total * bound,
            deviation: scale * (total * deviation + relative * bound),
        })
    }
}

/// The steps in one block of time.
pub(crate) fn block_length(decay: f64) -> u64 {
    (-BLOCK_SHRINKS_BY.ln() / decay.ln()).ceil().max(1.0) as u64
}
