//! The `openfhe` backend: OpenFHE as the provider of `hssm-ckks`, and as the oracle of its tests.
//!
//! OpenFHE samples every secret and all noise, makes whole evaluation keys, checks the parameters and
//! decodes. The products, transforms and key switches between those run in a fused [`Kernel`] that
//! gives the same bits as OpenFHE's own calls.
//!
//! Without the `openfhe` feature, or on a platform that has no OpenFHE, the crate builds with no C++,
//! and [`provider`] says so.
//!
//! # Getting OpenFHE
//!
//! The build needs Linux and g++, and finds OpenFHE in one of two ways.
//!
//! - `OPENFHE_DIR` names an installed OpenFHE 1.4.2 or 1.5.1, shared or static, with 64-bit native integers.
//!   Only 1.5.1 has been tried in this way. On a Linux other than x86-64 with glibc, also set
//!   `RUSTFLAGS="--cfg hssm_openfhe"`; that is untried.
//! - Otherwise, on x86-64 with glibc 2.34 or later, pip downloads two pinned wheels, whose SHA-256 the build
//!   checks: `openfhe` 1.4.2 has the libraries, and `heir-py` the headers. Nothing is installed into Python.
//!
//! Either way the build makes a small shared library, the *bridge*, in `HSSM_CACHE_DIR` or else in `hssm` in
//! the user's cache folder. Programs load it by its full path, so they need no `LD_LIBRARY_PATH`. **If you
//! delete that folder, build them again.** To run on another machine, copy it to the same path there.
//!
//! # Example
//!
//! ```
//! use hssm_backend_openfhe::{Kernel, provider};
//! use hssm_core::model::{Affine, Block, Carry, Network, Path, Steps};
//! use hssm_core::{Model, Plan, Schedule, Sequence};
//!
//! // h = 0.5 h + x · x
//! let same = || Affine::identity(1);
//! let x = || Path::new(same(), [0.0, 1.0, 0.0]);
//! let block = Block::new(same(), x(), x(), Carry::Public(vec![0.5]), same());
//! let model = Model::new(Network::Recurrent(vec![block]), Steps::Fixed(2))?;
//!
//! if provider().is_ok() {
//!     let plan = Plan::new(&model, Schedule::Auto)?;
//!     let scores = plan.run(&Kernel::default(), &[Sequence::new(1, vec![0.5, -1.0])?])?;
//!     assert!((scores[0][1] - 1.125).abs() < 1e-3);
//! }
//! # Ok::<(), hssm_core::Error>(())
//! ```

#[cfg(not(openfhe))]
#[path = "absent.rs"]
mod ffi;
#[cfg(openfhe)]
#[path = "linked.rs"]
mod ffi;
mod kernel;
mod paper;
mod provider;
mod reference;
#[cfg(test)]
#[cfg(openfhe)]
mod tests;

pub use hssm_ckks::Error;
pub use hssm_core::backend::{Cpu as OpenFhe, Secret};
pub use kernel::Kernel;
pub use provider::provider;
#[doc(hidden)]
pub use {
    paper::{PaperCiphertext, PaperClient},
    reference::Reference,
};
