//! Turns text and numeric files into bounded feature sequences.
//!
//! [`read_labelled`] and [`read`] turn a user's file into [`Example`]s, which a model's
//! [`Encoder`] turns into features. `docs/inputs.md` describes the formats.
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
mod files;
#[doc(hidden)]
pub mod http;
#[doc(hidden)]
pub mod hub;

pub use dataset::{Dataset, Example, Samples};
#[doc(hidden)]
pub use encoder::lookup;
pub use encoder::{Encoder, TokenTable, Vocabulary};
pub use error::{Error, Result};
pub use files::{Decimal, Format, ReadOptions, read, read_labelled};
#[doc(hidden)]
pub use files::{arguments, check_table_path, read_lines, read_steps, vectors, write_table};
