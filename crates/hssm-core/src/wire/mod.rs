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

pub use frame::{Header, MAX_BYTES};
pub use hssm_ckks::Ciphertext;
pub use keys::{EncryptionKey, EvalKey, PublicKey, SecretKey};
pub use lifted::Rounded;
pub(crate) use lifted::{Accumulators, write_rows};
pub use messages::{Reply, Request, Snapshot};
pub use parcel::parcel;
pub(crate) use parcel::reply_parcel;
pub use pieces::{Joiner, Splitter, piece_at};
pub use scan::Scan;
