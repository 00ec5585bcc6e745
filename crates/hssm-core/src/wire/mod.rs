//! Keys, requests, replies and stream states as bytes; docs/formats.md gives every one.
//!
//! All share one frame, which is checked whole before any of it is believed. No reader allocates
//! more than a small multiple of the bytes that it was given.

mod ciphertext;
mod frame;
mod keys;
mod messages;

pub use ciphertext::{Ciphertext, Seed, expand};
pub use frame::Header;
pub use keys::{EncryptionKey, EvalKey, PublicKey, SecretKey};
pub use messages::{Reply, Request, Snapshot};

/// The most bytes in a key, request, reply or state.
pub const MAX_BYTES: u64 = 4 << 30;
