//! What a client and a server exchange, and all else that both need. Neither depends on the other.
//!
//! A [`Bundle`] is the public half of a model. An [`EvalKey`], a [`Request`] and a [`Reply`] are
//! bytes, so any transport will do. Use them through `hssm-client` or `hssm-server`.

#[doc(hidden)]
pub mod built_in;
mod bundle;
mod bundle_files;
mod error;
mod language;
mod messages;
mod opaque;
mod padded;
mod prediction;
#[doc(hidden)]
pub mod routes;
#[doc(hidden)]
pub mod usage;

pub use bundle::Bundle;
pub use bundle_files::{BundleFiles, BundleHash};
pub use error::{Error, Result};
pub use language::LanguageBundle;
pub use messages::{EvalKey, PublicKey, Reply, Request, StreamState};
#[doc(hidden)]
pub use padded::Padded;
pub use prediction::Prediction;
