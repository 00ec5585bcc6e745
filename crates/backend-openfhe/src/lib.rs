//! CKKS keys, encryption and evaluation on OpenFHE.
//!
//! OpenFHE samples every secret and all noise, makes the evaluation keys, and decodes. The
//! products, transforms and key switches between those run in a fused [`Kernel`] that gives the same
//! bits as OpenFHE's own calls.
//!
//! ```
//! use hssm_backend_openfhe::Kernel;
//! use hssm_core::model::{Affine, Block, Carry, Network, Path, Steps};
//! use hssm_core::{Model, Plan, Schedule, Sequence};
//!
//! // h = 0.5 h + x · x
//! let same = || Affine::identity(1);
//! let x = || Path::new(same(), [0.0, 1.0, 0.0]);
//! let block = Block::new(same(), x(), x(), Carry::Public(vec![0.5]), same());
//! let model = Model::new(Network::Recurrent(vec![block]), Steps::Fixed(2))?;
//!
//! let plan = Plan::new(&model, Schedule::Auto)?;
//! let scores = plan.run(&Kernel::default(), &[Sequence::new(1, vec![0.5, -1.0])?])?;
//! assert!((scores[0][1] - 1.125).abs() < 1e-3);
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

pub use client::Secret;
pub use error::Error;
pub use kernel::Kernel;
pub use server::OpenFhe;
#[doc(hidden)]
pub use {
    client::{Public, random_bytes},
    context::Context,
    paper::{PaperCiphertext, PaperClient},
    reference::Reference,
    server::Plaintext,
};
