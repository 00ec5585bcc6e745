//! The suite that every backend passes.

mod samples;
mod suite;

pub use samples::Samples;
pub use suite::{against_plaintext, architectures, check, operations};
