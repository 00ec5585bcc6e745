//! An evaluator's work on a stream: taking steps into a state, and reading it out.

use rayon::prelude::*;

use super::compiled::Compiled;
use super::evaluator::Evaluator;
use super::stages::Stages;
use crate::backends::{Backend, Cipher};
use crate::contract::Shape;
use crate::contract::runs::{SPAN, is_in_runs};
use crate::model::Recurrence;
use crate::program::{Inputs, Recall, State};
use crate::{Error, Result};

/// The places of a packed stream's programs: for a single token, for a run, and for a readout.
const SINGLE: usize = 0;
const RUN: usize = 1;
const READOUT: usize = 2;

impl<P: Send + Sync> Evaluator<P> {
    /// The state of a stream before its first step.
    pub fn start<C: Clone>(&self) -> State<C> {
        State { steps: 0, cells: vec![Vec::new(); self.cell_sizes(0).len()] }
    }

    /// Takes `steps` steps of a stream. After an error the state must be discarded.
    pub fn advance<B>(
        &self,
        backend: &B,
        state: &mut State<B::Ciphertext>,
        steps: usize,
        inputs: &mut Inputs<B::Ciphertext>,
    ) -> Result<()>
    where
        B: Backend<Plaintext = P>,
    {
        self.check(state)?;
        if let Some(recall) = &self.compiled.stages.recall {
            return self.advance_packed(backend, recall, state, steps, inputs);
        }
        let (Compiled { contract, shape, .. }, banks) =
            (&self.compiled, &self.compiled.stages.banks);
        let per_step = contract.inputs(Shape { steps: 1, ..*shape });
        for step in 0..steps {
            let shifted = |indices: &[usize]| {
                indices.iter().map(|at| step * per_step + at).collect::<Vec<_>>()
            };
            let mut writes =
                self.programs[0].run(backend, &mut |indices| inputs(&shifted(indices)))?;
            let mut first = 0;
            for (index, bank) in banks.iter().enumerate() {
                bank.write(
                    backend,
                    &mut state.cells[first..][..bank.cells()],
                    &writes,
                    state.steps,
                )?;
                if index + 1 < banks.len() {
                    writes = self.after(backend, index, &state.cells[first..], state.steps)?;
                }
                first += bank.cells();
            }
            state.steps += 1;
        }
        Ok(())
    }

    /// Takes the tokens of a packed stream, each by itself or a run at a time.
    fn advance_packed<B>(
        &self,
        backend: &B,
        recall: &Recall,
        state: &mut State<B::Ciphertext>,
        steps: usize,
        inputs: &mut Inputs<B::Ciphertext>,
    ) -> Result<()>
    where
        B: Backend<Plaintext = P>,
    {
        let (single, run) = (&self.programs[SINGLE], &self.programs[RUN]);
        let pages = &mut state.cells[0];
        if is_in_runs(steps) {
            for (index, done) in (0..steps).step_by(SPAN).enumerate() {
                let writes = run.run(backend, &mut |_| inputs(&[index]))?;
                let (first, count) = (state.steps + done as u64, SPAN.min(steps - done));
                recall.keep_run(backend, pages, &writes[0], first, count)?;
            }
        } else {
            for index in 0..steps {
                let write = single.run(backend, &mut |_| inputs(&[index]))?;
                recall.keep_single(backend, pages, &write[0], state.steps + index as u64)?;
            }
        }
        state.steps += steps as u64;
        Ok(())
    }

    /// The encrypted scores of a stream after its steps so far.
    pub fn read_out<B: Backend<Plaintext = P>>(
        &self,
        backend: &B,
        state: &State<B::Ciphertext>,
    ) -> Result<Vec<B::Ciphertext>> {
        self.check(state)?;
        let now = state
            .steps
            .checked_sub(1)
            .ok_or_else(|| Error::Input("the stream has had no step yet".into()))?;
        if let Some(recall) = &self.compiled.stages.recall {
            let terms = || recall.read(backend, &state.cells[0], &self.reading, now);
            return self.programs[READOUT].run(backend, &mut |_| Ok(vec![terms()?]));
        }
        let banks = &self.compiled.stages.banks;
        let last = banks.len() - 1;
        self.after(backend, last, &state.cells[state.cells.len() - banks[last].cells()..], now)
    }

    /// Runs the program that reads the state of block `index`.
    fn after<B>(
        &self,
        backend: &B,
        index: usize,
        cells: &[Vec<B::Ciphertext>],
        now: u64,
    ) -> Result<Vec<B::Ciphertext>>
    where
        B: Backend<Plaintext = P>,
    {
        let read = |&at: &usize| self.compiled.stages.banks[index].read(backend, cells, at, now);
        self.programs[index + 1].run(backend, &mut |indices| indices.par_iter().map(read).collect())
    }

    /// Checks that a stored state has the accumulators that this circuit would have made.
    pub fn check<C>(&self, state: &State<C>) -> Result<()> {
        let sizes = self.cell_sizes(state.steps);
        if sizes.is_empty() {
            return Err(Error::Unsupported("only a stepwise plan has a state".into()));
        }
        if !sizes.into_iter().eq(state.cells.iter().map(Vec::len)) {
            return Err(Error::Damaged {
                what: "stream state",
                cause: "its accumulators don't suit the model".into(),
            });
        }
        Ok(())
    }

    /// The ciphertexts in each cell of a state after so many steps.
    fn cell_sizes(&self, steps: u64) -> Vec<usize> {
        let Stages { banks, recall, .. } = &self.compiled.stages;
        let pages = recall.iter().map(|recall| recall.held(steps));
        banks.iter().flat_map(|bank| bank.cell_sizes(steps)).chain(pages).collect()
    }
}

impl Compiled {
    /// Sets a plaintext state to the decrypted state of the first stream, so that a resumed stream can be checked.
    pub fn reveal<B, C>(
        &self,
        backend: &B,
        cipher: &C,
        state: &State<B::Ciphertext>,
        exact: &mut Recurrence,
    ) -> Result<()>
    where
        B: Backend,
        C: Cipher<Ciphertext = B::Ciphertext>,
    {
        let (mut cells, now) = (&state.cells[..], state.steps.saturating_sub(1));
        for (bank, plain) in self.stages.banks.iter().zip(&mut exact.states) {
            let width = plain.len() * bank.count / bank.cells();
            let places =
                plain.chunks_mut(width).flat_map(|track| track.chunks_mut(self.shape.lanes));
            for (at, place) in places.enumerate() {
                let slots = cipher.decrypt(&bank.read(backend, cells, at, now)?, 1, bank.scale)?;
                let lanes = slots.iter().step_by(slots.len() / self.shape.lanes);
                place.iter_mut().zip(lanes).for_each(|(place, &value)| *place = value);
            }
            cells = &cells[bank.cells()..];
        }
        Ok(())
    }
}
