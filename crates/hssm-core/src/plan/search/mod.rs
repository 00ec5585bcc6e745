//! The search for the smallest secure parameters that hold a circuit.
//!
//! Each way of sizing tries candidates until what it finds of one is good enough. Only then is a
//! contract made, so none is ever incomplete.

mod draft;
mod estimate;
mod folded;
mod later;
mod layouts;
mod levelled;
mod lifted;
mod packed;
mod primes;
mod start;
mod work;

pub(super) use draft::TOLERANCE;
pub(super) use later::{follow, follow_or_advise, shared_client};
pub(super) use lifted::holds as lifting_holds;
pub(super) use start::search;
