//! Parameters for the lifted schedules, with their range and error proved.
//!
//! A score is one sum of products, so both have closed forms, and nothing needs tracing. They hold for
//! every input in [-1, 1], and for either key.
//!
//! 1. **The range** (`demand.rs`) is the sum of the magnitudes of a score's weights, plus its constant. The
//!    modulus spans twice that, so no score wraps around.
//! 2. **The error** (`proof.rs`) is ten deviations of the noise, from encrypting and from rounding the bodies
//!    and the reply. To that come the worst cases of rounding values and weights, of the bits that
//!    decryption withholds, of forgetting old steps, and of rounding the score to its precision.
//! 3. **The modulus** (`sizes.rs`) is the first of a short table that keeps this under 1e-3 with the public
//!    key, which is the noisier one. The reply then gets the fewest bits that still do.
//!
//! The whole table keeps to the 2024 guideline, and a reader refuses lifted parameters that don't. A server
//! that takes up a stored plan proves its range and error again, from the weights.
//!
//! A later model can share a client if it has the same width and steps, and no higher degree. Its classes
//! and decays are its own, and so are its scale for the weights and its size of reply.

mod demand;
mod proof;
mod sizes;

pub(in crate::plan) use proof::holds;
pub(in crate::plan) use sizes::{follow, search};
