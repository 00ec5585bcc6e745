//! The client's half of a model: from an example to a bounded sequence.

mod check;
mod domain;
mod file;
mod language;
pub mod lookup;
mod memory;
mod readout;
mod storage;
mod table;
mod vocabulary;
mod warnings;

use hssm_core::Sequence;
use hssm_core::model::Steps;

use self::check::require;
pub use self::domain::Domain;
pub use self::language::TokenTable;
use self::lookup::{Layout, Lookup, Scaler, Terms};
pub use self::memory::{Memory, Scale};
use self::table::Table;
pub use self::vocabulary::Vocabulary;
use crate::{Example, Result, Samples, Schema, Task};

/// Turns examples into the sequences that a model reads. Each step is a weighted sum of the rows of
/// one table, clipped to [-1, 1]. Tokens name their rows; for numeric data, the weights are the
/// standardised samples, or what a bank of filters measures of them.
#[derive(Clone, Debug)]
pub struct Encoder {
    labels: Vec<String>,
    lookup: Lookup,
    table: Table,
    memory: Memory,
}

impl Encoder {
    /// The most features in a step.
    #[doc(hidden)]
    pub const MAX_WIDTH: usize = check::MAX_WIDTH;

    /// The most steps times features in a sequence of fixed length.
    #[doc(hidden)]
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
        lookup.into_encoder(labels, width, projection)?.remembering(Memory::default())
    }

    /// What the model predicts.
    pub fn task(&self) -> Task {
        self.memory.schema.task
    }

    /// How its training data was read.
    #[doc(hidden)]
    pub fn schema(&self) -> &Schema {
        &self.memory.schema
    }

    /// The classes, in the order of the scores. A regression has one: the name of its value.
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
        self.sum(&self.lookup.terms(&self.memory.domain.clip(example))?)
    }

    /// One step for each token or sample, with no pooling.
    pub fn encode_steps(&self, example: &Example) -> Result<Sequence> {
        self.sum(&self.lookup.terms_in(&self.memory.domain.clip(example), Layout::PerToken)?)
    }

    /// The number that a regression's scores stand for.
    pub fn value(&self, scores: &[f64]) -> f64 {
        self.memory.scale.unwrap_or_default().value(scores)
    }

    /// The labels that the scores of a multi-label model give: those above zero.
    pub fn labels_of(&self, scores: &[f64]) -> Vec<String> {
        let given = self.labels.iter().zip(scores).filter(|(_, score)| **score > 0.0);
        given.map(|(label, _)| label.clone()).collect()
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

    /// What it remembers of its training data.
    #[doc(hidden)]
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// The same features, with that memory.
    #[doc(hidden)]
    pub fn remembering(self, memory: Memory) -> Result<Self> {
        memory.check(self.labels.len())?;
        Ok(Self { memory, ..self })
    }

    /// The same features for a stream, which has no end. So its input is not cut into segments as in
    /// training, and no length is unusual.
    #[doc(hidden)]
    pub fn endless(&self) -> Self {
        let mut endless = self.clone();
        let Memory { schema, domain, .. } = &mut endless.memory;
        (schema.segment, schema.hop, domain.lengths) = (None, None, None);
        endless
    }

    fn new(labels: Vec<String>, lookup: Lookup, table: Table) -> Result<Self> {
        Self { labels, lookup, table, memory: Memory::default() }.checked()
    }

    fn checked(self) -> Result<Self> {
        let width = self.width();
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
        Encoder::new(labels, self, Table::fine(width, table))
    }

    /// Adds a table whose values are clipped to [-1, 1] and rounded to a byte each.
    pub fn into_coarse_encoder(
        self,
        labels: Vec<String>,
        width: usize,
        table: &[f32],
    ) -> Result<Encoder> {
        Encoder::new(labels, self, Table::coarse(width, table))
    }

    /// Adds no table: each row is a feature.
    pub fn into_direct_encoder(self, labels: Vec<String>) -> Result<Encoder> {
        let table = Table::identity(self.rows());
        Encoder::new(labels, self, table)
    }
}
