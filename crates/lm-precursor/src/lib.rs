//! Causal language models: their training, protocol and metrics.
//!
//! A [`Corpus`] gives a vocabulary and tokens, a [`Trainer`] turns those into a [`LanguageModel`]
//! one step at a time, and that is saved or scored.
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
//!
//! # The protocol
//!
//! Figures compare only if texts are cut and scored alike, so this is fixed:
//!
//! 1. A line with no word is skipped. In the others, each word gets one space before it, whatever space
//!    it had, and the line ends with the token `\n`.
//! 2. A byte-level BPE is learned from the training text alone. It has no special token, so WikiText's
//!    `<unk>` is text like any other.
//! 3. A split is one stream, with one `\n` before it. Every token after that one is scored once, line
//!    ends included. State and window carry over from line to line.
//! 4. A token's rank counts each token of the vocabulary whose logit is at least its own, so ties count
//!    against the model.
//!
//! [`Metrics`] are means over BPE tokens, not words, and are those of the saved model, whose table is
//! rounded to 16 bits. A prompt is cut in the same way, except that its last line is left open.
//!
//! # With and without encryption
//!
//! Only a model that is [`he_ready`](Options::he_ready) can run under encryption. An unconstrained one
//! shows what those limits cost.
//!
//! | | HE-ready | unconstrained |
//! | --- | --- | --- |
//! | the table | kept from -1 to 1 | unbounded |
//! | a dense gate; a diagonal one | affine | SiLU; a sigmoid |
//! | attention's division by `1 + r` | a product with `1 - r + r²` | exact |
//! | what the last gated layer reads, and what the logits are read from | as they are | each divided by its root mean square |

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
