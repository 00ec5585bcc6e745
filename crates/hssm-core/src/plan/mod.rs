//! From a model to a ring, primes, scales, layouts and keys.
//!
//! [`Plan::new`] searches for them. What it finds is a [`Contract`], which a client follows without ever
//! seeing a weight. A model's folder has one for each schedule, in `client/plan.json`.
//!
//! # The planner's rules
//!
//! - **Security.** Every new plan has 128-bit security by the 2024 guideline (Bossuat et al., "Security
//!   Guidelines for Implementing Homomorphic Encryption"). A stored plan that is above that, but within
//!   OpenFHE's limit, still opens.
//! - **Range.** No input in [-1, 1] can make a score wrap around the modulus. That is always proved.
//! - **Error.** It takes the smallest ring on which ten deviations of a score's noise stay under 1e-3. Where
//!   the widest primes can't give that much, it accepts up to 0.05, and [`Contract::error_bound`] says so.
//!   Past that it refuses the model.
//!
//! A packed plan may only estimate its error, as [`Contract::error_proved`] tells; a language model of two
//! blocks always does. For the other language models the proved error is too large to be of use, so they
//! have a fixed scale and are held to their range alone.
//!
//! [`Schedule::Paper`] searches for nothing. It takes the paper's depth of 8, scale of 50 bits and ring
//! 32768, for one example at a time.
//!
//! In this crate's `src/plan`, `search/packed.rs` and `search/lifted/mod.rs` describe the searches for those
//! schedules, `search/estimate.rs` the estimate, and `file.rs` the keys of `plan.json`.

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
