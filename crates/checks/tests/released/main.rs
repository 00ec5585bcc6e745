//! A program written against each release, which names every item that `cargo doc` showed there.
//!
//! The files beside this one are for 0.1.0. Each later release has a folder for what it added.
//!
//! It only has to compile. If it doesn't, a change has broken users' programs: mend the crate, and
//! leave these files as they are.
#![allow(dead_code, reason = "nothing here is run")]
#![allow(clippy::type_complexity, reason = "each signature is spelled out in full")]

mod claims;

mod backend_fides;
mod backend_openfhe;
mod core;
mod features;
mod fides_protocol;
mod fides_worker;
mod infer;
mod lm_precursor;
mod train;

mod v0_1_1;
