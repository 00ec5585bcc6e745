//! The core on the backends that need no C++.
#![allow(clippy::unwrap_used, clippy::panic, reason = "helpers of tests")]

#[cfg(unix)]
mod files;
mod models;
mod planner;
mod streams;

use hssm_core::backend::Clear;
use hssm_core::backend::conformance::{self, Subject};
use hssm_core::plan::{Contract, KeyList};
use hssm_core::{Parameters, Result, Schedule};

struct Unencrypted(fn(&Parameters) -> Clear);

const PLAIN: Unencrypted = Unencrypted(Clear::plain);
const SIM: Unencrypted = Unencrypted(Clear::simulated);

impl Subject for Unencrypted {
    type Backend = Clear;
    type Cipher = Clear;

    fn connect(&self, contract: &Contract, _: &KeyList) -> Result<(Clear, Clear)> {
        Ok((self.0(&contract.parameters), self.0(&contract.parameters)))
    }
}

#[test]
fn plain_and_sim_conform() {
    for subject in [PLAIN, SIM] {
        conformance::operations(&subject).unwrap();
        conformance::language_models(&subject).unwrap();
        conformance::architectures(&subject, Schedule::Auto).unwrap();
        conformance::architectures(&subject, Schedule::Levelled).unwrap();
    }
}

#[test]
fn the_suite_catches_a_backend_with_the_wrong_primes() {
    let wrong =
        Unencrypted(|_| Clear::plain(&Parameters::generate(8192, &[45, 35, 35], 3).unwrap()));
    let error = conformance::operations(&wrong).unwrap_err().to_string();
    assert!(error.contains("rescale gave"), "{error}");
}
