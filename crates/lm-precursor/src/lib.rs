//! Causal language models: their training, protocol and metrics.
//!
//! A [`Corpus`] gives a vocabulary and tokens, a [`Trainer`] turns those into a [`LanguageModel`]
//! one step at a time, and that is saved or scored. `docs/language-model.md` has the formulas.

mod corpus;
mod error;
mod export;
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
