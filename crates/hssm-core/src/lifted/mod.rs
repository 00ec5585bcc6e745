//! The lifted schedules at work; docs/lifted.md explains them.
//!
//! The server's part is one linear map, which goes from a request's bytes to the reply's with
//! `hssm_ckks::linear`. So it is no program, and takes no backend.

mod client;
mod evaluator;
mod product;
mod round_trip;
mod stream;

pub use client::{decrypt, encrypt};
pub use evaluator::Evaluator;
pub(crate) use round_trip::round_trip;
pub use stream::{CheckedSteps, Stream};
