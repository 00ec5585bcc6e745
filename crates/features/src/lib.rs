//! Turns text and numeric files into bounded feature sequences.
//!
//! [`read_labelled`] and [`read`] turn a user's file into [`Example`]s, which the client's half of
//! a model then encodes. `docs/inputs.md` describes the formats.
//!
//! ```
//! use hssm_features::{Example, ReadOptions, read_labelled};
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("reviews.csv");
//! std::fs::write(&path, "Text;Label\r\n\"witty; warm\";good\r\ndull;bad\r\n")?;
//!
//! let data = read_labelled(&path, &ReadOptions::default())?;
//! assert_eq!(data.examples[0], Example::Text("witty; warm".into()));
//! assert_eq!(data.labels.unwrap(), ["good", "bad"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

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
