//! What release 0.1.1 added.
//!
//! A type's claims are in the file of the crate that defines it. A type that moved to a new crate
//! is claimed to be the same as under its old path, so that the older claims hold for both.

mod backend_fides;
mod backend_openfhe;
mod ckks;
mod client;
mod core;
mod exchange;
mod features;
mod infer;
mod lm_precursor;
mod sentiment;
mod server;
mod train;
