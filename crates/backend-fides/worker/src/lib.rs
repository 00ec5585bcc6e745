//! The process that holds FIDESlib and its OpenFHE.
//!
//! A program that calls [`main`] must link no other OpenFHE, and so not `hssm-backend-openfhe`.
//! `infer-fides-worker` is that program. Unless a backend has started it, it says so and fails:
//!
// With FIDESlib, only that program gets the flags that link it.
#![cfg_attr(fideslib, doc = "```ignore")]
#![cfg_attr(not(fideslib), doc = "```")]
//! assert_eq!(hssm_fides_worker::main(), std::process::ExitCode::FAILURE);
//! ```

#[cfg(feature = "fides")]
mod ffi;
#[cfg(feature = "fides")]
mod library;

use std::process::ExitCode;

use hssm_fides_protocol::Failure;

/// The whole of the worker program.
pub fn main() -> ExitCode {
    let Err(failure) = run() else { return ExitCode::SUCCESS };
    eprintln!("{failure}");
    ExitCode::FAILURE
}

fn run() -> Result<(), Failure> {
    #[cfg(feature = "fides")]
    if cfg!(fideslib) {
        return hssm_fides_protocol::serve(library::Fideslib::open);
    }
    Err("it was built without FIDESlib; set FIDESLIB_DIR and build again (docs/reference/backends.md)".into())
}
