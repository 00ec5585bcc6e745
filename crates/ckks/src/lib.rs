//! CKKS arithmetic, keys and encryption, in Rust, for every target. This crate knows no model.
//!
//! [`Parameters`] name a ring that is always 128-bit secure, and a [`Context`] holds its tables. A
//! [`SecretKey`] encrypts, decrypts and makes the [`SwitchKeys`] with which an [`Evaluator`] computes.
//! Randomness and decoding come from a [`Provider`]: [`Native`] here, or OpenFHE in a crate of its own.
//!
//! Nothing here keeps track of scales: the caller names one whenever numbers go in or come out.
//!
//! ```
//! use hssm_ckks::{Context, Evaluator, Kernel, Native, Parameters, SecretKey};
//!
//! let parameters = Parameters::generate(8192, &[45, 35], 2)?;
//! let context = Context::new(&parameters, Kernel::default(), &Native)?;
//! let secret = SecretKey::generate(&context)?;
//! let evaluator = Evaluator::new(&context, [(0, secret.switch_key(0)?)].into())?;
//!
//! let scale = 2f64.powi(35);
//! let x = secret.encrypt(&[0.5, -3.0], 1, scale)?;
//! let square = evaluator.relinearize(&evaluator.products(&[(&x, &x)])?)?;
//! let slots = secret.decrypt(&square, 1, scale * scale)?;
//! assert!((slots[0] - 0.25).abs() < 1e-4 && (slots[1] - 9.0).abs() < 1e-4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Words
//!
//! - A *limb* is a polynomial modulo one prime, held as its values at the roots of unity.
//! - The *slots* of a ciphertext form a grid of *lanes* by examples: slot `lane * examples + example`.
//! - *Special* primes are those of keys alone, and a *digit* is a run of the other primes.
//!
//! # What is promised
//!
//! Only what these pages show: arithmetic on slots, under a secret key. The rest of the source serves
//! HSSM's other crates, and may change in any release. It has public-key encryption, the matrices of the
//! packed schedule in `matrix`, and in `linear` the maps of the lifted one. Stored formats belong to
//! `hssm-core`.

mod ciphertext;
mod context;
mod embedding;
mod error;
mod evaluator;
mod exact;
mod fraction;
mod kernel;
mod keys;
#[doc(hidden)]
pub mod linear;
mod matrix;
mod modulus;
mod native;
mod parameters;
mod plaintext;
mod provider;
mod public;
mod secret;
mod switch;

pub use ciphertext::Ciphertext;
pub use context::Context;
pub use error::{Error, Result};
pub use evaluator::Evaluator;
pub use kernel::Kernel;
pub use keys::{SwitchKey, SwitchKeys};
pub use native::Native;
pub use parameters::{ParameterError, Parameters};
pub use plaintext::Plaintext;
pub use provider::Provider;
pub use secret::SecretKey;
#[doc(hidden)]
pub use {
    ciphertext::Seed,
    matrix::{Matrix, Term},
    parameters::Security,
    plaintext::Diagonal,
    provider::Samples,
    public::PublicKey,
};
