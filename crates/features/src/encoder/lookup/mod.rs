//! The fixed part of an [`Encoder`](super::Encoder): which rows of its table each step sums.
//!
//! Training fits the table behind a [`Lookup`], so it sees examples just as a client will.

mod bank;
mod layout;
mod lexicon;
mod scaler;
mod subwords;
mod summary;
mod terms;

use serde::{Deserialize, Serialize};

pub use self::bank::{Bank, Filter, Recording};
pub use self::layout::Layout;
pub use self::lexicon::{Entry, Lexicon, Ngrams};
pub(super) use self::lexicon::{Splitter, guarded, parse_tokenizer};
pub use self::scaler::Scaler;
pub use self::subwords::Subwords;
pub use self::summary::{Measure, Summary};
pub use self::terms::{Term, Terms};
use super::check::require;
use crate::{Error, Example, Result};

/// How the rows of a chunk of text are combined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Pooling {
    /// The mean over the tokens that have rows.
    Mean,
    /// The sum of the distinct rows over the square root of the chunk's length, so that a step has
    /// about the same variance in a phrase and in a long document.
    Root,
}

/// Turns examples into [`Terms`].
#[derive(Clone, Debug)]
pub struct Lookup {
    source: Source,
    layout: Layout,
}

#[derive(Clone, Debug)]
pub(super) enum Source {
    Text { lexicon: Lexicon, keys: Vec<u64>, pooling: Pooling },
    Samples(Scaler),
    Summary(Summary),
}

impl Lookup {
    /// A lookup of text, in a table with one row for each of the ascending `keys`.
    pub fn text(
        lexicon: Lexicon,
        keys: Vec<u64>,
        pooling: Pooling,
        layout: Layout,
    ) -> Result<Self> {
        require(keys.is_sorted_by(|a, b| a < b), || "its keys are not ascending".into())?;
        Self::new(Source::Text { lexicon, keys, pooling }, layout)
    }

    /// A lookup of numeric samples. Its table is a projection: a row for each value of a window.
    pub fn samples(scaler: Scaler, layout: Layout) -> Result<Self> {
        scaler.check()?;
        Self::new(Source::Samples(scaler), layout)
    }

    /// A lookup of whole numeric examples, each as one step. It has a row for each feature.
    pub fn summary(summary: Summary) -> Result<Self> {
        summary.check()?;
        Self::new(Source::Summary(summary), Layout::Chunks(1))
    }

    fn new(source: Source, layout: Layout) -> Result<Self> {
        if let Layout::Chunks(steps) | Layout::Padded(steps) | Layout::Capped(steps) = layout {
            require((1..=Layout::MAX_STEPS).contains(&steps), || {
                format!("it has {steps} steps; 1 to {} are allowed", Layout::MAX_STEPS)
            })?;
        }
        Ok(Self { source, layout })
    }

    /// How it cuts examples into steps.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// The number of rows in its table.
    pub fn rows(&self) -> usize {
        match &self.source {
            Source::Text { keys, .. } => keys.len(),
            Source::Samples(scaler) => scaler.rows(),
            Source::Summary(summary) => summary.width(),
        }
    }

    /// The number of values in a raw sample, or `None` for text.
    pub fn channels(&self) -> Option<usize> {
        match &self.source {
            Source::Text { .. } => None,
            Source::Samples(scaler) => Some(scaler.channels()),
            Source::Summary(summary) => Some(summary.channels()),
        }
    }

    /// The rows that each step of an example sums.
    pub fn terms(&self, example: &Example) -> Result<Terms> {
        self.terms_in(example, self.layout)
    }

    /// The tokens of a text that it can't tell apart, and all its tokens. `None` if it reads numbers.
    pub(super) fn coverage(&self, text: &str) -> Option<(usize, usize)> {
        let Source::Text { lexicon, keys, .. } = &self.source else { return None };
        lexicon.coverage(text, |key| keys.binary_search(&key).is_ok()).ok()
    }

    pub(super) fn source(&self) -> &Source {
        &self.source
    }

    pub(super) fn terms_in(&self, example: &Example, layout: Layout) -> Result<Terms> {
        match (&self.source, example) {
            (Source::Text { lexicon, keys, pooling }, Example::Text(text)) => {
                let entries = lexicon.entries(text, |key| keys.binary_search(&key).is_ok())?;
                Ok(pool(&entries, keys, *pooling, layout))
            }
            (Source::Samples(scaler), Example::Samples(samples)) => scaler.terms(samples, layout),
            (Source::Summary(_), Example::Samples(_)) if layout != self.layout => {
                Err(Error::invalid(
                    "the model reads each example whole, not step by step; train one with --per-token",
                ))
            }
            (Source::Summary(summary), Example::Samples(samples)) => summary.terms(samples),
            (Source::Text { .. }, Example::Samples(_)) => {
                Err(Error::invalid("the model reads text, and this input is numeric"))
            }
            (_, Example::Text(_)) => Err(Error::invalid(format!(
                "the model reads numeric samples of width {}, and this input is text",
                self.channels().unwrap_or_default()
            ))),
        }
    }
}

fn pool(entries: &[Entry], keys: &[u64], pooling: Pooling, layout: Layout) -> Terms {
    let length = entries.last().map_or(0, |entry| entry.position + 1);
    let (padding, chunks) = layout.split(length);
    let term = |entry: &Entry| {
        // Rounds up, so that the last token is always in the last step.
        let step = padding + ((entry.position + 1) * chunks - 1) / length;
        let row = keys.binary_search(&entry.key).ok()?;
        Some(Term { step: step as u32, row: row as u32, weight: entry.weight })
    };
    let mut terms: Vec<Term> = entries.iter().filter_map(term).collect();

    match pooling {
        Pooling::Mean => {
            for step in terms.chunk_by_mut(|a, b| a.step == b.step) {
                let total: f32 = step.iter().map(|term| term.weight).sum();
                step.iter_mut().for_each(|term| term.weight /= total);
            }
        }
        Pooling::Root => {
            terms.sort_by_key(|term| (term.step, term.row));
            terms.dedup_by_key(|term| (term.step, term.row));
            let scale = (chunks as f32 / length as f32).sqrt();
            terms.iter_mut().for_each(|term| term.weight *= scale);
        }
    }
    Terms { steps: padding + chunks, terms }
}
