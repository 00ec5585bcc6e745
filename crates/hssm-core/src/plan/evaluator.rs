//! The server's work: a compiled circuit, its encoded weights, and any backend to run them.

use super::compiled::Compiled;
use crate::Result;
use crate::backends::Backend;
use crate::contract::Form;
use crate::program::{Inputs, Prepared, WeightPool};

/// A circuit with its weights encoded as `P`. It holds no key, so all clients can share one.
pub struct Evaluator<P> {
    pub(super) compiled: Compiled,
    /// One, unless the circuit is stepwise.
    pub(super) programs: Vec<Prepared<P>>,
    /// The weights that read the pages of a packed stream.
    pub(super) reading: Vec<P>,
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

        // Weights are kept in order until their memory is full. The others are encoded at each use.
        let (parameters, limbs) = (&compiled.contract.parameters, compiled.stages.limbs());
        let (mut programs, mut memory) = (Vec::new(), 0);
        for program in &compiled.stages.programs {
            let mut kept = 0;
            for bytes in program.constants.iter().map(|constant| constant.bytes(parameters)) {
                if memory + bytes > Compiled::WEIGHT_MEMORY {
                    break;
                }
                kept += 1;
                memory += bytes;
            }
            programs.push(Prepared::new(backend, program.clone(), limbs, kept, pool)?);
        }
        memory += compiled.stages.programs.iter().map(|program| program.bytes()).sum::<usize>();

        let mut reading = Vec::new();
        if let Some(recall) = &compiled.stages.recall {
            reading = recall.encode(backend)?;
            let words = recall.encoding.limbs * parameters.ring();
            memory += reading.len() * words * size_of::<u64>();
        }
        Ok(Self { compiled, programs, reading, memory })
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
            return self.programs[0].run(backend, inputs);
        }
        let mut state = self.start();
        self.advance(backend, &mut state, steps, inputs)?;
        self.read_out(backend, &state)
    }
}
