//! Fits and exports models for encrypted inference.
//!
//! [`fit`] and [`Fitted::export`] are the two halves of the `train` command. `hssm-features` reads
//! examples from files, and [`Recipe`] describes the kinds of model. Training is in plaintext, on the CPU.
//!
//! ```
//! use hssm_train::{Dataset, Embeddings, Options, Progress};
//!
//! let texts = vec!["a fine film".into(), "a dull film".into()];
//! let data = Dataset::new(texts, Some(vec!["good".into(), "bad".into()]));
//! let mut options = Options::default();
//! (options.embeddings, options.epochs) = (Some(Embeddings::Scratch), Some(30));
//!
//! let fitted = hssm_train::fit(&options, &data, &Progress::silent())?;
//! let scores = fitted.model().scores(&fitted.encoder().encode(&data.examples[0])?)?;
//! assert_eq!(fitted.encoder().labels()[usize::from(scores[1] > scores[0])], "good");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod batches;
mod calibration;
mod client;
mod command;
mod contest;
mod deep;
mod descent;
mod design;
mod error;
mod export;
mod fit;
mod fitted;
mod folds;
mod frozen;
mod inputs;
mod labels;
mod light;
mod net;
mod options;
mod paper;
mod progress;
mod ridge;
mod rng;
mod scarce;
mod score;
mod select;
mod table;
mod targets;
mod task;
mod tensors;
mod tuning;

pub use hssm_features::{Dataset, Example, Samples};

pub use crate::error::{Error, Result};
pub use crate::fit::fit;
pub use crate::fitted::Fitted;
pub use crate::options::{Arch, BlockKind, ClassWeights, Embeddings, Options, Recipe};
pub use crate::progress::Progress;
#[doc(hidden)]
pub use crate::{command::main, export::replace as replace_model, fitted::burn_scores};
