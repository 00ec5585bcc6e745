//! The client of encrypted inference. It needs no C++, and builds for every platform.
//!
//! A [`Client`] holds the secret key and a model's public [`Bundle`]. It gives a server its
//! [`EvalKey`] once, and then a [`Request`] for each [`Reply`]. All three are bytes, so any transport
//! will do; with the `http` feature, `Remote` is one. A language model has a [`LanguageClient`].
//!
//! ```
//! use hssm_client::{Bundle, Client, Schedule};
//!
//! let client = Client::generate(&Bundle::built_in()?, Schedule::Auto)?;
//! let (key, request) = (client.eval_key()?, client.encrypt(&["a gorgeous, witty film".into()])?);
//! assert!(request.as_bytes().starts_with(b"HSSM") && key.as_bytes().starts_with(b"HSSM"));
//! # Ok::<(), hssm_client::Error>(())
//! ```

mod client;
mod folder;
mod keys;
mod language;
mod pieces;
mod processor;
mod producer;
#[doc(hidden)]
pub mod protocol;
#[cfg(feature = "http")]
mod remote;
mod retired;

pub use client::Client;
pub use hssm_core::backend::Processor;
pub use hssm_core::{Fingerprint, Schedule, Sequence};
pub use hssm_exchange::{
    Bundle, BundleFiles, BundleHash, Error, EvalKey, LanguageBundle, Prediction, PublicKey, Reply,
    Request, Result,
};
pub use hssm_features::{Example, Samples};
pub use keys::KeySet;
pub use language::{Candidate, LanguageClient, NextToken};
pub use processor::default_processor;
pub use producer::Producer;
#[cfg(feature = "http")]
#[doc(hidden)]
pub use remote::Measured;
#[cfg(feature = "http")]
pub use remote::{Remote, RemoteLanguage, RemoteOptions, RemoteStream, RemoteText, Trust};
#[doc(hidden)]
pub use {hssm_exchange::Padded, keys::Scores, retired::RetiredMark};
