//! Parameters for the lifted schedules, with their range and error proved.
//!
//! A score is one sum of products, so both have closed forms, and nothing needs tracing.

mod demand;
mod proof;
mod sizes;

pub(in crate::plan) use proof::holds;
pub(in crate::plan) use sizes::{follow, search};
