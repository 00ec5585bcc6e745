//! The client of a language model: a text's tokens to requests, and replies to the next token.

mod client;
mod next;

pub use client::LanguageClient;
#[cfg(feature = "http")]
pub(crate) use client::schedules;
pub use next::{Candidate, NextToken};
