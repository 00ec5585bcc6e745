//! Public linear maps of slots, by baby steps and giant steps, with the division by the special
//! primes put off to the end (Bossuat et al., "Efficient Bootstrapping for Approximate Homomorphic
//! Encryption with Non-Sparse Keys", 2021).

mod pattern;
mod product;
mod raised;
mod sums;

pub use pattern::{Matrix, Term};
