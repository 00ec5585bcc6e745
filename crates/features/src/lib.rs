//! Turns text and numeric files into bounded feature sequences.
//!
//! [`read_labelled`] and [`read`] turn a user's file into [`Example`]s, which a model's
//! [`Encoder`] turns into features. `docs/inputs.md` describes the formats.
//!
#![cfg_attr(feature = "files", doc = "```")]
#![cfg_attr(not(feature = "files"), doc = "```ignore")]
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
//!
//! # Cargo features
//!
//! All are on by default. With none, examples and encoders remain, and build for WebAssembly too.
//!
//! | feature | adds |
//! | --- | --- |
//! | `files` | reading users' files |
//! | `zstd` | Parquet that is compressed with zstd, which needs a C compiler; on Linux `files` has it anyway |
//! | `http` | the HTTP client that the other crates use |
//! | `hub` | downloads from Hugging Face, for training |

mod dataset;
mod encoder;
mod error;
#[cfg(feature = "files")]
mod files;
#[doc(hidden)]
pub mod grades;
#[cfg(feature = "http")]
#[doc(hidden)]
pub mod http;
#[cfg(feature = "hub")]
#[doc(hidden)]
pub mod hub;
mod origin;
mod schema;

pub use dataset::{Dataset, Example, Samples};
#[doc(hidden)]
pub use encoder::{Domain, Memory, Scale, lookup};
pub use encoder::{Encoder, TokenTable, Vocabulary};
pub use error::{Error, Result};
#[cfg(feature = "files")]
pub use files::{
    Decimal, Format, ReadOptions, read, read_bytes_for, read_for, read_labelled, read_like,
};
#[cfg(feature = "files")]
#[doc(hidden)]
pub use files::{arguments, check_table_path, read_lines, read_steps, vectors, write_table};
pub use origin::{Origin, Place, Window};
pub use schema::{Column, Missing, Schema, TableLayout, Task};
