//! Turns text and numeric files into bounded feature sequences.
//!
//! [`read_labelled`] and [`read`] turn a user's file into [`Example`]s, which the client's half of
//! a model then encodes. `docs/inputs.md` describes the formats.

mod dataset;
mod encoder;
mod error;
pub mod http;
pub mod hub;
mod options;
mod read;
pub mod vectors;
mod write;

pub use dataset::{Dataset, Example, Samples};
pub use encoder::*;
pub use error::{Error, Result};
pub use options::{Decimal, Format, ReadOptions};
pub use read::{LineReader, StepReader, read, read_labelled, read_lines, read_steps};
pub use write::{check_table_path, write_table};
