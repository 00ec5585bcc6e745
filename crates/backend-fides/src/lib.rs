//! CKKS evaluation on a GPU, through FIDESlib in a worker process; docs/fides.md is the manual.
//!
//! FIDESlib brings its own OpenFHE, keeps global state and exits on a CUDA error. So it runs in a
//! worker, where ciphertexts, weights and keys stay, and this crate holds only their handles. It checks
//! each call's preconditions before making it, and tests each new worker against OpenFHE.
//!
//! ```no_run
//! use hssm_backend_fides::{Accelerator, Device, Launcher};
//! use hssm_backend_openfhe::{Context, Kernel, Secret};
//! use hssm_core::backend::{Backend, Cipher, conformance::Samples};
//! use hssm_core::{Plan, Schedule, model::Steps};
//!
//! let plan = Plan::new(&Samples::new(7).diagonal(Steps::Fixed(4), 1)?, Schedule::Levelled)?;
//! let contract = plan.contract();
//! let context = Context::new(&contract.parameters, Kernel::default())?;
//! let client = Secret::generate(&context, contract)?;
//!
//! let accelerator = Accelerator::start(&context, contract, Launcher::new(Device::Gpu(0))?)?;
//! let server = accelerator.connect(client.eval_key(&contract.keys)?)?;
//! let x = client.encrypt(&[0.25], 1, contract.input_scale)?.into();
//! let sum = server.add(&x, &x)?.download()?;
//!
//! assert!((client.decrypt(&sum, 1, contract.input_scale)?[0] - 0.5).abs() < 1e-3);
//! # Ok::<(), hssm_core::Error>(())
//! ```
#![cfg(feature = "openfhe")]

mod accelerator;
mod backend;
mod device;
mod error;
mod memory;
mod process;
mod rules;
mod selftest;
mod subject;
mod value;
mod worker;

pub use accelerator::Accelerator;
pub use backend::{Ciphertext, Fides, Plaintext};
pub use device::{Device, Gpu};
pub use error::Error;
pub use process::Launcher;
pub use subject::Client;
