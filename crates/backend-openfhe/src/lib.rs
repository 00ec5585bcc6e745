//! CKKS keys, encryption and evaluation on OpenFHE.
//!
//! OpenFHE samples every secret and all noise, makes the evaluation keys, and decodes. The
//! products, transforms and key switches between those run in a fused [`Kernel`] that gives the same
//! bits as OpenFHE's own calls.
//!
//! ```
//! use hssm_backend_openfhe::{Context, Kernel, OpenFhe, Secret};
//! use hssm_core::{Evaluator, Plan, Schedule, backend::conformance::Samples, model::Steps};
//!
//! let mut samples = Samples::new(7);
//! let model = samples.diagonal(Steps::Fixed(4), 1)?;
//! let inputs = samples.inputs(&model, 1)?;
//! let plan = Plan::new(&model, Schedule::Auto)?;
//! let contract = plan.contract();
//!
//! let context = Context::new(&contract.parameters, Kernel::default())?;
//! let client = Secret::generate(&context, contract)?;
//! let server = OpenFhe::new(&context, &client.eval_key(&contract.keys)?)?;
//! let evaluator = Evaluator::new(&server, plan.compile(contract.shape(&inputs)?)?)?;
//! let outcome = evaluator.classify(&server, &client, &inputs, &|_| ())?;
//!
//! assert!((outcome.scores[0][1] - model.scores(&inputs[0])?[1]).abs() < 1e-3);
//! # Ok::<(), hssm_core::Error>(())
//! ```
#![cfg(feature = "openfhe")]

mod client;
mod context;
mod embedding;
mod error;
mod ffi;
mod kernel;
mod modulus;
mod paper;
mod reference;
mod server;
mod subject;
mod switch;
#[cfg(test)]
mod tests;

pub use client::{Public, Secret, random_bytes};
pub use context::Context;
pub use error::Error;
pub use kernel::Kernel;
pub use paper::{PaperCiphertext, PaperClient, PaperFacts, PaperPlaintext, PaperServer};
pub use reference::Reference;
pub use server::{OpenFhe, Plaintext};
