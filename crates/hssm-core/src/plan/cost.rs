//! What a circuit will cost, before anything is encrypted.

use serde::Serialize;

use super::compiled::Compiled;
use super::stages::depth;
use crate::circuit::{Lifted, Setting, choose};
use crate::contract::runs::{HALF, is_in_runs};
use crate::contract::{Contract, Schedule, Shape};
use crate::model::Model;
use crate::program::{Call, Program};
use crate::{Result, wire};

/// The operations of one batch, and the sizes of the whole request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// Ciphertexts encrypted.
    pub inputs: usize,
    /// Products of two ciphertexts; a fused polynomial of degree `d` counts `d - 1`.
    pub ciphertext_products: usize,
    /// Products with public weights.
    pub plaintext_products: usize,
    /// Key switches after a product.
    pub relinearizations: usize,
    /// Key switches that move lanes.
    pub rotations: usize,
    /// Divisions by a prime.
    pub rescales: usize,
    /// The most ciphertexts alive at once.
    pub peak_ciphertexts: usize,
    /// The size of a request under secret-key encryption.
    #[serde(skip)]
    pub request_bytes: usize,
    /// The size of its reply.
    #[serde(skip)]
    pub reply_bytes: usize,
    /// The size of an evaluation key with the keys that this shape needs.
    #[serde(skip)]
    pub eval_key_bytes: usize,
}

impl Cost {
    /// The depth and operations of a model of fixed length on the levelled schedule, with a vector in
    /// each ciphertext. No parameters are sought, so it works at any depth, and gives no sizes.
    pub fn symbolic(model: &Model) -> Result<(usize, Self)> {
        let circuit = choose(model, Schedule::Levelled)?;
        let (stages, mut cost) =
            (circuit.programs(Setting::dry_run(&circuit.outline())), Self::default());
        stages.iter().for_each(|stage| cost.count(stage, 1));
        cost.peak_ciphertexts = stages.iter().map(Program::peak_ciphertexts).max().unwrap_or(0);
        Ok((depth(&stages), cost))
    }

    /// A lifted plan only multiplies rows by public weights.
    pub(super) fn lifted(model: &Model, contract: &Contract, shape: Shape) -> Result<Self> {
        contract.check_shape(shape)?;
        let tiling = contract.tiling(shape)?;
        let (inputs, outputs) = (tiling.inputs(), tiling.products());

        // A stream writes each row to each track, and reads each accumulator for each output.
        let (plaintext_products, state) = if tiling.is_stream {
            let tracks = Lifted::of(model, contract)?.tracks()?;
            let held = tracks.iter().map(|track| track.held(contract.history, shape.steps as u64));
            let state = tiling.rows() * held.sum::<usize>();
            (inputs * tracks.len() + state * outputs, state)
        } else {
            (inputs * outputs, 0)
        };
        Ok(Self {
            inputs,
            plaintext_products,
            peak_ciphertexts: 1 + state + outputs,
            request_bytes: wire::Request::size(contract, shape, false),
            reply_bytes: wire::Reply::largest(contract, shape),
            eval_key_bytes: contract.eval_key_bytes(),
            ..Self::default()
        })
    }

    fn count(&mut self, stage: &Program, runs: usize) {
        for op in &stage.ops {
            self.rotations += runs * op.shifts().len();
            match &op.call {
                Call::Dot | Call::Matrix(_) => self.plaintext_products += runs * op.constants.len(),
                Call::Products => self.ciphertext_products += runs * op.operands.len() / 2,
                Call::Polynomials { degree } => {
                    self.ciphertext_products += runs * op.operands.len() * (degree - 1);
                    self.plaintext_products += runs * op.constants.len();
                }
                Call::Relinearize => self.relinearizations += runs,
                Call::Rescale => self.rescales += runs,
                _ => {}
            }
        }
    }
}

impl Compiled {
    /// Counts the circuit.
    pub fn cost(&self) -> Cost {
        let Self { contract, shape, stages } = self;
        let (output, banks) = (stages.output(), &stages.banks);
        let state = |index: usize| banks[index].cell_sizes(shape.steps as u64).sum::<usize>();
        let mut cost = Cost {
            inputs: contract.inputs(*shape),
            peak_ciphertexts: stages.peak_ciphertexts()
                + (0..banks.len()).map(state).sum::<usize>(),
            request_bytes: wire::Request::size(contract, *shape, false),
            reply_bytes: wire::Reply::size(
                contract,
                *shape,
                output.parts,
                stages.limbs() - output.dropped,
            ),
            eval_key_bytes: wire::EvalKey::size(&contract.parameters, &self.keys()),
            ..Cost::default()
        };

        if let (Some(recall), [single, run, readout]) = (&stages.recall, &stages.programs[..]) {
            // Each page is masked as it is written, and weighed as it is read.
            let (pages, is_packed) = (recall.held(shape.steps as u64), is_in_runs(shape.steps));
            let masks = if is_packed { shape.steps.div_ceil(HALF) } else { shape.steps };
            cost.plaintext_products += masks + pages;
            cost.rotations += masks - cost.inputs;
            cost.peak_ciphertexts += pages;
            cost.count(if is_packed { run } else { single }, cost.inputs);
            cost.count(readout, 1);
            return cost;
        }
        for (index, program) in stages.programs.iter().enumerate() {
            // Each cell of a state is weighed once as it is written, and once for each accumulator as it is read.
            let runs = if index < banks.len() { shape.steps } else { 1 };
            let written = banks.get(index).map_or(0, |bank| bank.cells());
            cost.plaintext_products += runs * (written + index.checked_sub(1).map_or(0, state));
            cost.count(program, runs);
        }
        cost
    }
}
