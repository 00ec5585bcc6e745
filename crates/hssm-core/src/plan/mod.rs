//! From a model to a ring, primes, scales, layouts and keys.

mod compiled;
mod contract;
mod cost;
mod draft;
mod file;
mod layout;
mod search;

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use contract::{Contract, KeyList};
#[doc(hidden)]
pub use {compiled::Compiled, cost::Cost, file::Contracts, layout::Shape};

use crate::backend::Subject;
use crate::{Error, Evaluator, Model, Result, Sequence};

/// The kind of plan that is asked for. Keys belong to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Schedule {
    /// The fastest on a backend that can keep products unrelinearised.
    Auto,
    /// No ciphertext has more than three parts, as any CKKS library allows.
    Levelled,
    /// One step at a time, without end.
    Stream,
    /// The paper's parameters and its unfolded circuit, one example at a time.
    Paper,
}

impl fmt::Display for Schedule {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// The circuit that a schedule comes to for a given model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Form {
    /// One polynomial of each input, in one fused pass with no keys.
    Folded,
    /// The paper's own order of operations.
    Unfolded,
    /// All steps in one levelled circuit.
    Levelled,
    /// A levelled circuit for each step, around a state of constant size.
    Stepwise,
}

/// A model with secure parameters that hold it: no input in [-1, 1] can make a value wrap around.
#[derive(Clone, Debug)]
pub struct Plan {
    model: Arc<Model>,
    contract: Contract,
}

impl Plan {
    /// Finds the smallest parameters that keep every score within 1e-3 of the exact one.
    ///
    /// Where the widest primes can't prove that much, up to 0.05 is accepted, and
    /// [`Contract::error_bound`] says so.
    pub fn new(model: &Model, schedule: Schedule) -> Result<Self> {
        search::plan(Arc::new(model.clone()), schedule)
    }

    /// Takes up the plan that was made when the model was exported, and that clients' keys follow.
    #[doc(hidden)]
    pub fn adopt(model: &Model, contract: &Contract) -> Result<Self> {
        let fingerprint = model.fingerprint();
        if contract.model != fingerprint {
            let (expected, found) = (fingerprint.to_string(), contract.model.to_string());
            return Err(Error::WrongModel { what: "plan", expected, found });
        }
        let draft = draft::draft(model, contract.schedule)?;
        let outline = |c: &Contract| (c.form, c.width, c.outputs, c.steps, c.horizon, c.language);
        let lanes = !draft.language || draft.layouts == contract.layouts;
        if outline(&draft) != outline(contract) || !lanes {
            return Err(Error::Damaged {
                what: "plan",
                cause: "it describes another circuit than the model's".into(),
            });
        }
        Ok(Self { model: Arc::new(model.clone()), contract: contract.clone() })
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// All of the plan that a client needs.
    pub fn contract(&self) -> &Contract {
        &self.contract
    }

    /// Plays client and server on a backend, and gives one score for each class of each input.
    pub fn run(&self, subject: &impl Subject, inputs: &[Sequence]) -> Result<Vec<Vec<f64>>> {
        let circuit = self.compile(self.contract.shape(inputs)?)?;
        let (backend, cipher) = subject.connect(&self.contract, &circuit.keys())?;
        Ok(Evaluator::new(&backend, circuit)?.classify(&backend, &cipher, inputs, &|_| ())?.scores)
    }

    /// The circuit for inputs of one shape, with its ranges proved.
    #[doc(hidden)]
    pub fn compile(&self, shape: Shape) -> Result<Compiled> {
        self.contract.check_shape(shape)?;
        let compiled = Compiled::new(self, shape)?;
        match compiled.trace(compiled::Errors::None)?.missing_bits {
            0 => Ok(compiled),
            bits => Err(Error::Parameters(format!(
                "the modulus is {bits} bits too small for this model's values"
            ))),
        }
    }
}
