//! Causal language models: their training, protocol and metrics.
//!
//! A [`Corpus`] gives a vocabulary and tokens, a [`Trainer`] turns those into a [`LanguageModel`]
//! one step at a time, and that is saved or scored. `docs/language-model.md` has the formulas.
//!
//! ```
//! use hssm_lm_precursor::{Corpus, Options, Trainer};
//!
//! let corpus = Corpus::new(&"one two three four\n".repeat(200))?;
//! let mut options = Options::default();
//! (options.vocabulary, options.width, options.readout, options.batch) = (300, 8, 8, 64);
//!
//! let mut trainer = Trainer::new(&options, &corpus)?;
//! while trainer.step()?.is_some() {}
//! let model = trainer.model()?;
//! let metrics = model.evaluate(&corpus.tokens(model.table().vocabulary())?, || ())?;
//! assert!(metrics.perplexity < model.table().len() as f64);
//! # Ok::<(), hssm_lm_precursor::Error>(())
//! ```

mod corpus;
mod error;
mod export;
mod folder;
mod matrix;
mod metrics;
mod model;
mod net;
mod options;
mod shape;
mod store;
mod training;

pub use crate::corpus::Corpus;
pub use crate::error::{Error, Result};
pub use crate::metrics::{Metrics, Tally};
pub use crate::model::LanguageModel;
pub use crate::options::{Arch, Options};
pub use crate::training::Trainer;

/// Named outright, since `StdRng` may change between releases and a seed must keep its model.
type Rng = rand::rngs::Xoshiro256PlusPlus;
