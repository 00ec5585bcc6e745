//! Keys, requests, replies and stream states as bytes; docs/formats.md gives every one.
//!
//! All share one frame, which is checked whole before any of it is believed. No reader allocates
//! more than a small multiple of the bytes that it was given.

mod ciphertext;
mod frame;
mod keys;
mod messages;

pub use frame::{Header, MAX_BYTES};
pub use hssm_ckks::Ciphertext;
pub use keys::{EncryptionKey, EvalKey, PublicKey, SecretKey};
pub use messages::{Reply, Request, Snapshot};
