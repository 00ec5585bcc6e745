//! The client's half of a model: from an example to a bounded sequence.

mod check;
mod file;
mod language;
pub mod lookup;
mod storage;
mod table;

use hssm_core::Sequence;
use hssm_core::model::Steps;

use self::check::require;
pub use self::language::{TokenTable, Vocabulary};
use self::lookup::{Layout, Lookup, Scaler, Terms};
use self::table::Table;
use crate::{Example, Result, Samples};

/// Turns examples into the sequences that a model reads. Each step is a weighted sum of the rows of
/// one table, clipped to [-1, 1]. Tokens name their rows; for numeric data, the weights are the
/// standardised samples, or what a bank of filters measures of them.
#[derive(Clone, Debug)]
pub struct Encoder {
    labels: Vec<String>,
    lookup: Lookup,
    table: Table,
}

impl Encoder {
    /// The most features in a step.
    pub const MAX_WIDTH: usize = check::MAX_WIDTH;

    /// The most steps times features in a sequence of fixed length.
    pub const MAX_VALUES: usize = 1 << 22;

    /// An encoder of numeric samples, for a model of your own. Each channel is standardised as in
    /// `examples`, and adds that multiple of its row of `projection` to a step. A fixed number of
    /// `steps` are the means of as many chunks.
    pub fn for_samples(
        labels: Vec<String>,
        examples: &[Samples],
        steps: Steps,
        projection: &[f32],
    ) -> Result<Self> {
        let layout = steps.fixed().map_or(Layout::PerToken, Layout::Chunks);
        let lookup = Lookup::samples(Scaler::fit(&Vec::from_iter(examples), 1)?, layout)?;
        let width = projection.len() / lookup.rows();
        lookup.into_encoder(labels, width, projection)
    }

    /// The classes, in the order of the scores.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// The number of features in a step.
    pub fn width(&self) -> usize {
        self.table.width
    }

    /// The length of the sequences that [`Encoder::encode`] gives.
    pub fn steps(&self) -> Steps {
        self.lookup.layout().steps()
    }

    /// The number of values in a raw sample, or `None` for a model of text.
    pub fn channels(&self) -> Option<usize> {
        self.lookup.channels()
    }

    /// The example as the model was trained to see it.
    pub fn encode(&self, example: &Example) -> Result<Sequence> {
        self.sum(&self.lookup.terms(example)?)
    }

    /// One step for each token or sample, with no pooling.
    pub fn encode_steps(&self, example: &Example) -> Result<Sequence> {
        self.sum(&self.lookup.terms_in(example, Layout::PerToken)?)
    }

    /// The first half of [`Self::encode`]. Terms are far smaller than features, so training keeps those.
    #[doc(hidden)]
    pub fn lookup(&self) -> &Lookup {
        &self.lookup
    }

    /// The second half, for terms that its own lookup gave.
    #[doc(hidden)]
    pub fn sum(&self, terms: &Terms) -> Result<Sequence> {
        let width = self.width();
        let mut values = vec![0.0; terms.steps * width];
        for term in &terms.terms {
            self.table.add(term, &mut values[term.step as usize * width..][..width]);
        }
        Ok(Sequence::new(width, values)?)
    }

    /// The same features, for a model of other classes.
    #[doc(hidden)]
    pub fn relabelled(self, labels: Vec<String>) -> Result<Self> {
        Self { labels, ..self }.checked()
    }

    fn checked(self) -> Result<Self> {
        let width = self.width();
        require(self.labels.len() >= 2, || "it has fewer than two labels".into())?;
        self.table.check(self.lookup.rows())?;
        if let Steps::Fixed(steps) = self.steps() {
            require(steps * width <= Self::MAX_VALUES, || {
                format!(
                    "its {steps} steps of {width} features are over {} values",
                    Self::MAX_VALUES
                )
            })?;
        }
        Ok(self)
    }
}

impl Lookup {
    /// Adds the table: `width` values for each of its rows, which are rounded to 16-bit floats.
    pub fn into_encoder(self, labels: Vec<String>, width: usize, table: &[f32]) -> Result<Encoder> {
        Encoder { labels, lookup: self, table: Table::fine(width, table) }.checked()
    }

    /// Adds a table whose values are clipped to [-1, 1] and rounded to a byte each.
    pub fn into_coarse_encoder(
        self,
        labels: Vec<String>,
        width: usize,
        table: &[f32],
    ) -> Result<Encoder> {
        Encoder { labels, lookup: self, table: Table::coarse(width, table) }.checked()
    }

    /// Adds no table: each row is a feature.
    pub fn into_direct_encoder(self, labels: Vec<String>) -> Result<Encoder> {
        Encoder { labels, table: Table::identity(self.rows()), lookup: self }.checked()
    }
}
