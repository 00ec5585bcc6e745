//! A backend with its options, and all that is done with one whatever its type.
//!
//! [`crate::Server`] sees a backend only through the traits of `any.rs`. `lifted.rs` implements them for the
//! lifted schedules, and `typed.rs` for all others, on any type that implements `Served`.
//!
//! # Adding a backend
//!
//! To keep our arithmetic, and take only randomness and decoding from another library, implement
//! [`hssm_ckks::Provider`], as [`hssm_ckks::Native`] does. For other arithmetic:
//!
//! 1. In a crate of its own, implement `hssm_core::backend::Backend`, and `Subject` to pair it with a client.
//!    `conformance::check` in that module is its test.
//! 2. In this folder, add a file with its `impl Served`, which moves keys and ciphertexts in and out.
//!    `cpu.rs` is the shortest.
//! 3. Give it a cargo feature of its name, in `hssm-server` and in `hssm-infer`.
//!
//! Either kind then needs a name in `name.rs` and an arm in `choice.rs`. Every command,
//! `infer backends --test` and the experiments take that name as `--backend`.

mod any;
mod choice;
mod cpu;
#[cfg(feature = "fides")]
mod fides;
mod lifted;
mod name;
mod options;
mod served;
mod survey;
mod typed;

pub(crate) use any::{AnyKeys, AnyServer, AnySession, AnyStream, Steps};
pub use choice::Trial;
pub use name::BackendName;
pub use options::Engine;
pub use served::DeviceFacts;
pub use survey::Availability;
