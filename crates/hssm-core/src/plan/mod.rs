//! From a model to a ring, primes, scales, layouts and keys.

mod candidate;
mod compiled;
mod contracts;
mod cost;
mod digests;
mod evaluator;
mod file;
mod planned;
mod room;
mod round_trip;
mod search;
mod stages;
mod stepwise;

pub use contracts::Contracts;
pub use planned::Plan;
#[doc(hidden)]
pub use {
    crate::contract::Shape,
    crate::program::{Inputs, State, WeightPool},
    compiled::Compiled,
    cost::Cost,
    digests::{Digests, MAX_PLAN_BYTES},
    evaluator::Evaluator,
    round_trip::Outcome,
};

pub use crate::contract::{Contract, Form, KeyList, Schedule};
