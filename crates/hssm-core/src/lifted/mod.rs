//! The lifted schedules, on which the server multiplies no ciphertexts and needs no evaluation key.
//!
//! # Why the server's work is linear
//!
//! In a diagonal block, a feature `x` writes `gate(x) · write(x)`: a polynomial of `x` alone, of degree at
//! most 4. Decays and readout are public, so a score is a weighted sum of those polynomials over all steps
//! and features. In the Chebyshev polynomials `T_1(x) = x`, `T_2(x) = 2x² − 1` and so on, that is
//!
//! ```text
//! score = constant + Σ weight[step, feature, k] · T_k(x[step, feature])
//! ```
//!
//! The `T_k` depend on no weight, so the client computes them, and the plan tells it only the degree. The
//! scores are those of the same model, and nothing is approximated but by rounding. `circuit/lifted.rs`
//! finds the weights, and `plan/search/lifted` the parameters.
//!
//! # What is sent, and what is done with it
//!
//! Each `T_k(x)` is a *value*. Values go into the coefficients of a ciphertext, not its slots, and such a
//! ciphertext is a *row*. The client picks the layout that it expects to cost least.
//!
//! | case | a row holds | the server |
//! | --- | --- | --- |
//! | one example | all its values, or as many as fit | multiplies the row by one polynomial of reversed weights, which leaves the score in a coefficient |
//! | a few examples | some values of each | does the same, and gets each example's score in a coefficient of its own |
//! | a full batch | one value of each example | adds the rows up with integer weights, straight from their bytes and with no transform |
//! | a stream | the values of one step | adds the row to one accumulator for each decay, and meets the weights only at a readout |
//!
//! A row is a mask `a` and a body `b`, and its message is `b + a s`. Under the secret key, a seed stands for
//! the mask. Of the body, only the coefficients that carry values are sent, each rounded to a few bytes. A
//! reply is a whole mask, rounded, and the coefficients of the body that hold scores, so its size hardly
//! depends on the number of examples. `wire/lifted.rs` gives every byte.
//!
//! The server goes from a request's bytes to the reply's with `hssm_ckks::linear`, hashing a few rows at a
//! time as it adds them up. So a lifted plan is no program, and takes no backend.
//!
//! # Limits
//!
//! A model beyond one of these, or whose error no modulus holds, keeps its other schedules.
//!
//! | what | limit | set in |
//! | --- | --- | --- |
//! | models | one block whose maps are diagonal and whose decays are public | `circuit/lifted.rs` |
//! | weights: steps × features × degree × outputs | 2^24 | `plan/search/lifted/demand.rs` |
//! | for a model of any length, the steps that count × features × outputs | 2^21. Older steps, whose weight is under 1e-8, are not sent | `circuit/folded.rs` |
//! | distinct decays of a stream | 64 | `circuit/lifted.rs` |
//! | streams that share a state | 4,096, which is the ring's dimension, and 1 GiB | `lifted/stream.rs` |
//!
//! The modulus is no wider than the scores need. So a reply that a dishonest server made up mostly decrypts
//! to some score within the range, where on the other schedules it would be refused as noise.

mod client;
mod evaluator;
mod product;
mod round_trip;
mod stream;

pub use client::{decrypt, encrypt};
pub use evaluator::Evaluator;
pub(crate) use round_trip::round_trip;
pub use stream::{CheckedSteps, Stream};
