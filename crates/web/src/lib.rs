//! `hssm-client` for JavaScript. Each function converts its arguments, and calls that crate.
//!
//! Nothing here waits or stores. The TypeScript in `web/package` adds HTTP and storage, and is the
//! interface that programs use; its comments describe it.

mod bundle;
mod client;
mod examples;
mod failure;
mod names;
mod offer;
mod predictions;

pub use bundle::{Bundle, Files};
pub use client::{Client, Producer, Steps};
pub use examples::{Examples, Features};
pub use failure::Failure;
pub use names::{
    check_name, check_token, fingerprint, is_eval_key, is_request, stream_id, stream_name,
};
pub use offer::{Info, Offer, Round};
