//! Turns text and numeric files into bounded feature sequences.
//!
//! [`read_labelled`] and [`read`] turn a user's file into [`Example`]s, which a model's
//! [`Encoder`] turns into features. The commands `train` and `infer` read files in just this way.
//!
//! | for | see |
//! | --- | --- |
//! | the formats, and how each is recognised | [`Format`] |
//! | encodings, delimiters, titles and decimal marks; the columns of the input and the labels | [`ReadOptions`] |
//! | a logger's table, and tables with a series in each row | [`TableLayout`] |
//! | gaps in a series | [`Missing`] |
//! | inputs that are unlike a model's training data | [`Encoder::warnings`] |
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
//! # Limits
//!
//! | what | limit |
//! | --- | --- |
//! | A file, a folder or an unpacked workbook | 2 GiB, 10 million rows, 100 million cells |
//! | Segments cut from recordings | 10 million, with 100 million values |
//! | A line | 64 MiB |
//! | Different keys in a JSON file | 1,024 |
//! | Parquet's compression | none, Snappy, gzip or zstd |
//!
//! A file is held in memory. A delimited one takes little more than its own size, JSON up to twice that,
//! and a workbook or one JSON object many times that.
//!
//! Damaged files are errors. But the `parquet` and `calamine` crates decode Parquet and workbooks. Page
//! sizes and counts are checked first, yet a file that is crafted against Parquet's delta encodings or
//! its schema, or a workbook that lies about its unpacked size, could still exhaust memory.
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
pub use files::{Decimal, Format, ReadOptions, read, read_for, read_labelled};
#[cfg(feature = "files")]
#[doc(hidden)]
pub use files::{
    arguments, check_table_path, read_bytes_for, read_like, read_lines, read_steps,
    read_with_validation, vectors, write_table,
};
#[doc(hidden)]
pub use origin::{Origin, Place, Window};
#[doc(hidden)]
pub use schema::{Column, Schema};
pub use schema::{Missing, TableLayout, Task};
