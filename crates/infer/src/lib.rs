//! Encrypted inference: the `infer` command, and both of its roles as a library.
//!
//! A [`Client`] holds the secret key and a model's public [`Bundle`]. A [`Server`] holds the model's
//! weights, and opens a [`Session`] on each client's [`EvalKey`]; no type on its side can hold a secret.
//! All that passes between them is bytes, so any transport will do. [`serve`] and [`Remote`] are the
//! two ends of one over HTTP, and a [`Stream`] takes input of any length in constant state.
//!
//! A program that plays one role can depend on `hssm-client` or `hssm-server` alone.
//!
#![doc = concat!("```\n", include_str!("../examples/roles.rs"), "```")]

mod command;
mod completion;
mod local;
mod report;

pub use hssm_client::{
    Bundle, BundleFiles, BundleHash, Candidate, Client, Example, Fingerprint, LanguageBundle,
    LanguageClient, NextToken, Prediction, Producer, PublicKey, Remote, RemoteLanguage,
    RemoteOptions, RemoteStream, RemoteText, Samples, Schedule, Sequence, Trust,
};
pub use hssm_server::{
    BackendName, Engine, Error, EvalKey, Package, Reply, Request, Result, Server, Session, Stream,
    StreamState, http as serve,
};
#[doc(hidden)]
pub use {
    command::{Source, main},
    completion::{Completion, Text},
    local::classify_locally,
};
