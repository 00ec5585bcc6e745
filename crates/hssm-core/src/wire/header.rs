//! The model, key set and plan that an object belongs to, and the errors for mixing them up.

use hssm_ckks::Parameters;

use crate::contract::{Contract, Schedule};
use crate::{Error, Fingerprint, Result};

/// What an object belongs to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// Of a key or a request, the [`Contract::client`]. Of a reply or a state, the model that made it.
    pub model: Fingerprint,
    /// The key set, named at random when it was made.
    pub key: Fingerprint,
    /// The schedule that the key set serves.
    pub schedule: Schedule,
    /// The ring and primes.
    pub parameters: Parameters,
}

impl Header {
    /// The header of a key set named `key`.
    pub fn new(contract: &Contract, key: Fingerprint) -> Self {
        Self {
            model: contract.client(),
            key,
            schedule: contract.schedule,
            parameters: contract.parameters.clone(),
        }
    }

    /// The header of what the model of `contract` computes under this key set.
    #[must_use]
    pub fn of_model(&self, contract: &Contract) -> Self {
        Self { model: contract.model, ..self.clone() }
    }

    /// Checks that the key called `what` serves the model of `contract`.
    pub fn check_plan(&self, what: &'static str, contract: &Contract) -> Result<()> {
        if ![contract.model, contract.client()].contains(&self.model) {
            let (expected, found) = (contract.model.to_string(), self.model.to_string());
            return Err(Error::WrongModel { what, expected, found });
        }
        if self.model != contract.client() {
            return Err(another_plan(what));
        }
        self.check(what, &Self::new(contract, self.key))
    }

    /// Whether its objects have the bodies of a packed schedule.
    pub(super) fn is_packed(&self) -> bool {
        self.schedule.is_packed()
    }

    /// Checks that the object called `what` has the model, key and plan of `expected`.
    pub fn check(&self, what: &'static str, expected: &Self) -> Result<()> {
        if self.model != expected.model {
            Err(Error::WrongModel {
                what,
                expected: expected.model.to_string(),
                found: self.model.to_string(),
            })
        } else if self.schedule != expected.schedule {
            Err(Error::Parameters(format!(
                "this {what} is for the {} schedule, not the {} one; use the files of one `keygen`, whose --schedule, --stream and --backend choose it",
                self.schedule, expected.schedule
            )))
        } else if self.key != expected.key {
            Err(Error::WrongKey {
                what,
                expected: expected.key.to_string(),
                found: self.key.to_string(),
            })
        } else if self != expected {
            Err(another_plan(what))
        } else {
            Ok(())
        }
    }
}

fn another_plan(what: &str) -> Error {
    Error::Parameters(format!("this {what} follows another plan than the model's; make new keys"))
}
