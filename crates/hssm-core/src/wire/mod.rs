//! The bytes of keys, requests, replies and stream states, for someone who writes a reader of their own.
//!
//! This module offers no item: `hssm-client` and `hssm-server` make and read these *objects*. Their bytes
//! are the same in files and over HTTP, and on every backend and platform. Integers are unsigned and
//! little-endian, and everything is counted from 0. A *count* takes 4 bytes.
//!
//! # The frame
//!
//! Every object is a *body* inside this frame.
//!
//! | offset | bytes | content |
//! | --- | --- | --- |
//! | 0 | 4 | `HSSM` |
//! | 4 | 2 | version: 1 or 2, as the schedule has it |
//! | 6 | 1 | kind: 1 secret key, 2 public key, 3 evaluation key, 4 request, 5 reply, 6 stream state |
//! | 7 | 1 | [schedule](crate::Schedule): 0 auto, 1 levelled, 2 stream, 3 packed, 4 lifted, 5 lifted stream, 6 packed stream |
//! | 8 | 8 | the length of the whole object |
//! | 16 | 16 | the model's [fingerprint](crate::Model::fingerprint). If several models share a client, keys and requests have that client's name |
//! | 32 | 16 | the key set's name, drawn at random |
//! | 48 | 4 | the ring dimension `N`: a power of two from 4096 to 65536; on a lifted schedule, 2048 or 4096 |
//! | 52 | 1 | the number `L` of ciphertext primes |
//! | 53 | 1 | the number `K` of special primes; 0 on a lifted schedule, and only there |
//! | 54 | 1 | the key-switching digits `D`; 0 if the plan switches no key |
//! | 55 | 1 | zero |
//! | 56 | 8 (`L` + `K`) | the primes, the special ones last; each is below 2^50 and 1 modulo 2`N` |
//! | | | the body |
//! | end − 32 | 32 | the checksum: BLAKE3 of all that comes before |
//!
//! An object has at most 4 GiB. A request or a reply that the commands take in pieces may have 1 TiB.
//!
//! # The bodies
//!
//! Each part is specified at the top of the file that reads and writes it, in this crate's `src`.
//!
//! | part | file |
//! | --- | --- |
//! | a ciphertext, its seed, and a list of them | `wire/ciphertext.rs` |
//! | the secret, public and evaluation keys | `wire/keys.rs` |
//! | the shape, which starts each of the next three | `wire/shape.rs` |
//! | a request | `wire/request.rs` |
//! | a reply, and how to read its scores | `wire/reply.rs` |
//! | a stream's state | `wire/state.rs` |
//! | which feature lies in which slot of a request | `contract/slots.rs` |
//! | those three on a lifted schedule | `wire/lifted.rs` |
//! | which value lies in which coefficient there | `contract/tiling.rs` |
//! | `plan.json`, whose keys these name as "the plan's" | `plan/file.rs` |
//!
//! # Versions
//!
//! Schedules 0 to 2 have version 1, which is all that release 0.1.0 reads. The others have version 2.
//! Every later release opens both. Lifted objects have bodies of their own, and packed ones differ in
//! three places:
//!
//! | | version 1 | version 2 |
//! | --- | --- | --- |
//! | a shape | examples, lanes, steps | also the span |
//! | an evaluation key | whole, with no seed | cut to the primes that it serves, and seeded |
//! | the first part of a reply's ciphertext | whole | one word for each run of equal values |
//!
//! # What a reader checks
//!
//! In this order: the magic, the version, the length, the checksum, the kind, the security of the
//! parameters, the model, the schedule and the key. Then it holds each count to the plan, and each residue
//! to its prime. No reader allocates more than a small multiple of the bytes that it was given.
//!
//! A server hashes a request in the pass that computes on it. Unless the checksum is right, it makes no
//! reply and changes no state, and that is the error which it reports, whatever else went wrong.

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
