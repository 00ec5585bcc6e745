//! The client, the server and streams of encrypted inference.
//!
//! A [`Client`] holds the secret key and a model's public [`Bundle`]. A [`Server`] holds the model's
//! weights, and opens a [`Session`] on each client's [`EvalKey`]; no type on its side can hold a secret.
//! All that passes between them is bytes, so any transport will do. [`serve`] and [`Remote`] are the
//! two ends of one over HTTP, and a [`Stream`] takes input of any length in constant state.
//!
#![cfg_attr(feature = "openfhe", doc = concat!("```\n", include_str!("../examples/roles.rs"), "```"))]

mod bundle;
mod command;
mod engine;
mod error;
mod local;
mod opaque;
mod package;
mod report;

pub use bundle::{Bundle, Prediction};
pub use engine::{BackendName, Engine};
pub use error::{Error, Result};
pub use hssm_core::{Fingerprint, Schedule, Sequence};
pub use hssm_features::{Example, Samples};
pub use package::Package;
#[doc(hidden)]
pub use {command::main, engine::Trial};

#[cfg(feature = "openfhe")]
mod client;
#[cfg(feature = "openfhe")]
mod messages;
#[cfg(feature = "openfhe")]
mod remote;
#[cfg(feature = "openfhe")]
pub mod serve;
#[cfg(feature = "openfhe")]
mod server;

#[cfg(feature = "openfhe")]
pub use {
    client::{Client, Producer},
    messages::{EvalKey, PublicKey, Reply, Request, StreamState},
    remote::{Remote, RemoteStream},
    server::{Server, Session, Stream},
};
