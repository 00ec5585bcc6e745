//! The server's work: a compiled circuit, its encoded weights, and any backend to run them.

use rayon::prelude::*;

use super::compiled::Compiled;
use crate::backends::{Backend, Cipher};
use crate::contract::{Form, Shape};
use crate::model::Recurrence;
use crate::program::{Inputs, Prepared, State, WeightPool};
use crate::{Error, Result};

/// A circuit with its weights encoded as `P`. It holds no key, so all clients can share one.
pub struct Evaluator<P> {
    compiled: Compiled,
    stages: Vec<Prepared<P>>,
    memory: usize,
}

impl<P: Send + Sync> Evaluator<P> {
    /// Encodes the weights.
    pub fn new<B: Backend<Plaintext = P>>(backend: &B, compiled: Compiled) -> Result<Self> {
        Self::sharing(backend, compiled, &WeightPool::default())
    }

    /// Encodes those weights that no other circuit of the same plan has left in the pool.
    pub fn sharing<B: Backend<Plaintext = P>>(
        backend: &B,
        compiled: Compiled,
        pool: &WeightPool<P>,
    ) -> Result<Self> {
        pool.sweep();
        let (mut stages, mut memory) = (Vec::new(), 0);
        for program in &compiled.stages.programs {
            let mut kept = 0;
            for bytes in program
                .constants
                .iter()
                .map(|constant| constant.bytes(&compiled.contract.parameters))
            {
                if memory + bytes > Compiled::WEIGHT_MEMORY {
                    break;
                }
                (kept, memory) = (kept + 1, memory + bytes);
            }
            stages.push(Prepared::new(
                backend,
                program.clone(),
                compiled.stages.limbs(),
                kept,
                pool,
            )?);
        }
        memory += compiled.stages.programs.iter().map(|program| program.bytes()).sum::<usize>();
        Ok(Self { compiled, stages, memory })
    }

    /// The bytes of its programs and their encoded weights.
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// The circuit.
    pub fn compiled(&self) -> &Compiled {
        &self.compiled
    }

    /// The encrypted scores of one batch of `steps` steps. Only a stepwise circuit takes another
    /// number of steps than it was compiled for.
    pub fn evaluate<B>(
        &self,
        backend: &B,
        steps: usize,
        inputs: &mut Inputs<B::Ciphertext>,
    ) -> Result<Vec<B::Ciphertext>>
    where
        B: Backend<Plaintext = P>,
    {
        if self.compiled.contract.form != Form::Stepwise {
            return self.stages[0].run(backend, inputs);
        }
        let mut state = self.start();
        self.advance(backend, &mut state, steps, inputs)?;
        self.read_out(backend, &state)
    }

    /// The state of a stream before its first step.
    pub fn start<C: Clone>(&self) -> State<C> {
        State {
            steps: 0,
            cells: vec![
                Vec::new();
                self.compiled.stages.banks.iter().map(|bank| bank.cells()).sum()
            ],
        }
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
        let (Compiled { contract, shape, .. }, banks) =
            (&self.compiled, &self.compiled.stages.banks);
        let per_step = contract.inputs(Shape { steps: 1, ..*shape });
        for step in 0..steps {
            let shifted = |indices: &[usize]| {
                indices.iter().map(|at| step * per_step + at).collect::<Vec<_>>()
            };
            let mut writes =
                self.stages[0].run(backend, &mut |indices| inputs(&shifted(indices)))?;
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
        let last = self.compiled.stages.banks.len() - 1;
        self.after(
            backend,
            last,
            &state.cells[state.cells.len() - self.compiled.stages.banks[last].cells()..],
            now,
        )
    }

    /// Runs the stage that reads the state of block `index`.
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
        self.stages[index + 1].run(backend, &mut |indices| indices.par_iter().map(read).collect())
    }

    /// Checks that a stored state has the accumulators that this circuit would have made.
    pub fn check<C>(&self, state: &State<C>) -> Result<()> {
        let banks = &self.compiled.stages.banks;
        if banks.is_empty() {
            return Err(Error::Unsupported("only a stepwise plan has a state".into()));
        }
        if !banks
            .iter()
            .flat_map(|bank| bank.cell_sizes(state.steps))
            .eq(state.cells.iter().map(Vec::len))
        {
            return Err(Error::Damaged {
                what: "stream state",
                cause: "its accumulators don't suit the model".into(),
            });
        }
        Ok(())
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
