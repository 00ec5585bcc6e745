//! What a circuit will cost, before anything is encrypted.

use serde::Serialize;

use super::Compiled;
use super::compiled::depth;
use super::draft::{draft, dry_run};
use crate::program::{Call, Program};
use crate::{Model, Result, Schedule, wire};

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
        let (stages, mut cost) =
            (dry_run(model, &draft(model, Schedule::Levelled)?), Self::default());
        stages.iter().for_each(|stage| cost.count(stage, 1));
        cost.peak_ciphertexts = stages.iter().map(Program::peak_ciphertexts).max().unwrap_or(0);
        Ok((depth(&stages), cost))
    }

    fn count(&mut self, stage: &Program, runs: usize) {
        for op in &stage.ops {
            match &op.call {
                Call::Dot => self.plaintext_products += runs * op.constants.len(),
                Call::Products => self.ciphertext_products += runs * op.operands.len() / 2,
                Call::Polynomials { degree } => {
                    self.ciphertext_products += runs * op.operands.len() * (degree - 1);
                    self.plaintext_products += runs * op.constants.len();
                }
                Call::Relinearize => self.relinearizations += runs,
                Call::Rotate(shifts) => self.rotations += runs * shifts.len(),
                Call::Rescale => self.rescales += runs,
                _ => {}
            }
        }
    }
}

impl Compiled {
    /// Counts the circuit.
    pub fn cost(&self) -> Cost {
        let (contract, shape, output) = (&self.contract, self.shape, self.output());
        let (parameters, batches) = (&contract.parameters, contract.batches(shape));
        let inputs = contract.inputs(shape);
        let limbs = parameters.primes().len() - output.dropped;
        let mut cost = Cost {
            inputs,
            peak_ciphertexts: self.peak_ciphertexts(),
            request_bytes: wire::Request::size(parameters, batches * inputs, false),
            reply_bytes: wire::Reply::size(
                parameters,
                batches * contract.outputs(),
                output.parts,
                limbs,
            ),
            eval_key_bytes: wire::EvalKey::size(parameters, self.keys().indices().len()),
            ..Cost::default()
        };
        for (index, stage) in self.stages.iter().enumerate() {
            let runs = if index < self.banks.len() { shape.steps } else { 1 };
            // Each cell of a state is weighed once as it is written, and once for each accumulator as it is read.
            cost.plaintext_products += runs * self.banks.get(index).map_or(0, |bank| bank.cells());
            if let Some(before) = index.checked_sub(1) {
                cost.plaintext_products +=
                    runs * self.banks[before].cell_sizes(shape.steps as u64).sum::<usize>();
            }
            cost.count(stage, runs);
        }
        cost
    }

    /// The most bytes that the ciphertexts of a run take, to within the executor's lookahead.
    pub fn memory(&self) -> usize {
        let limbs = self.contract.parameters.primes().len();
        let working =
            self.stages.iter().map(|stage| stage.peak_ciphertexts()).max().unwrap_or(0) * limbs;
        let state: usize =
            self.banks.iter().map(|bank| bank.cells() * self.contract.history * bank.limbs()).sum();
        (working + state) * 2 * self.contract.parameters.ring() * size_of::<u64>()
    }

    fn peak_ciphertexts(&self) -> usize {
        let state: usize =
            self.banks.iter().flat_map(|bank| bank.cell_sizes(self.shape.steps as u64)).sum();
        state + self.stages.iter().map(|stage| stage.peak_ciphertexts()).max().unwrap_or(0)
    }
}
