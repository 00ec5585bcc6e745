//! Keys, requests, replies and stream states as bytes; docs/formats.md gives every one.
//!
//! All share one frame, and nothing comes of one whose checksum is wrong. No reader allocates
//! more than a small multiple of the bytes that it was given.

mod ciphertext;
mod frame;
mod header;
mod keys;
mod lifted;
mod parcel;
mod pieces;
mod reader;
mod reply;
mod request;
mod scan;
mod shape;
mod state;

pub(crate) use lifted::{Accumulators, write_rows};
pub(crate) use parcel::reply_parcel;
#[doc(hidden)]
pub use {
    frame::MAX_BYTES,
    header::Header,
    hssm_ckks::Ciphertext,
    keys::{EncryptionKey, EvalKey, PublicKey, SecretKey},
    lifted::Rounded,
    parcel::parcel,
    pieces::{Joiner, Splitter, piece_at},
    reply::Reply,
    request::Request,
    scan::Scan,
    state::Snapshot,
};
