//! CKKS evaluation on a GPU, through FIDESlib in a worker process; docs/fides.md is the manual.
//!
//! FIDESlib brings its own OpenFHE, keeps global state and exits on a CUDA error. So it runs in a
//! worker, where ciphertexts, weights and keys stay, and this crate holds only their handles. It checks
//! each call's preconditions before making it, and tests each new worker against the CPU.
//!
//! ```
//! use hssm_backend_fides::{Device, Launcher};
//! use hssm_core::backend::conformance;
//!
//! let gpu = Launcher::new(Device::Gpu(0))?;
//! match gpu.check() {
//!     Ok(()) => conformance::check(&gpu, |part| println!("passed: {part}"))?,
//!     Err(why) => println!("this machine can't run it: {why}"),
//! }
//! # Ok::<(), hssm_core::Error>(())
//! ```

mod accelerator;
mod backend;
mod device;
mod error;
mod ledger;
mod lock;
mod memory;
mod place;
mod process;
mod rules;
mod selftest;
mod subject;
mod turns;
mod value;
mod worker;

pub use backend::Fides;
pub use device::Device;
pub use error::Error;
pub use process::Launcher;
#[doc(hidden)]
pub use {accelerator::Accelerator, backend::Plaintext, device::Gpu, place::Ciphertext};
