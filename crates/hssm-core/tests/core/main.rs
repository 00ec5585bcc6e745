//! The core on the backends that need no C++.
#![allow(clippy::unwrap_used, clippy::panic, reason = "helpers of tests")]

#[cfg(unix)]
mod files;
mod later;
mod lifted;
mod models;
mod packed;
mod planner;
mod streams;

use hssm_core::backend::{Clear, conformance};
use hssm_core::{Parameters, Schedule};

#[test]
fn plain_and_sim_conform() {
    for subject in [Clear::plain, Clear::simulated] {
        conformance::check(&subject, |_| ()).unwrap();
        conformance::architectures(&subject, Schedule::Auto).unwrap();
    }
}

#[test]
fn the_suite_catches_a_backend_with_the_wrong_primes() {
    let wrong =
        |_: &Parameters| Clear::plain(&Parameters::generate(8192, &[45, 35, 35], 3).unwrap());
    let error = conformance::operations(&wrong).unwrap_err().to_string();
    assert!(error.contains("rescale gave"), "{error}");
}
