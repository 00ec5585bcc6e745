//! Keys, requests, replies and stream states as bytes; docs/formats.md gives every one.
//!
//! All share one frame, and nothing comes of one whose checksum is wrong. No reader allocates
//! more than a small multiple of the bytes that it was given.

mod ciphertext;
mod frame;
mod keys;
mod lifted;
mod messages;
mod parcel;
mod pieces;
mod scan;

pub(crate) use lifted::{Accumulators, write_rows};
pub(crate) use parcel::reply_parcel;
#[doc(hidden)]
pub use {
    frame::{Header, MAX_BYTES},
    hssm_ckks::Ciphertext,
    keys::{EncryptionKey, EvalKey, PublicKey, SecretKey},
    lifted::Rounded,
    messages::{Reply, Request, Snapshot},
    parcel::parcel,
    pieces::{Joiner, Splitter, piece_at},
    scan::Scan,
};
