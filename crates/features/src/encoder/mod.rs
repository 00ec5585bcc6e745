//! The client's half of a model: from an example to a bounded sequence, by table lookups alone.

mod check;
mod file;
mod language;
pub mod lookup;
mod storage;

use half::f16;
use hssm_core::Sequence;
use hssm_core::model::Steps;

use self::check::{check_table, require};
pub use self::language::{TokenTable, Vocabulary};
use self::lookup::{Layout, Lookup, Scaler};
use crate::{Example, Result, Samples};

/// Turns examples into the sequences that a model reads. Each step is a weighted sum of the rows of
/// one table, clipped to [-1, 1]; every standardisation and projection is folded into those rows.
#[derive(Clone, Debug)]
pub struct Encoder {
    labels: Vec<String>,
    lookup: Lookup,
    width: usize,
    table: Vec<f16>,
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
        self.width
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
        self.sum(example, self.lookup.layout())
    }

    /// One step for each token or sample, with no pooling.
    pub fn encode_steps(&self, example: &Example) -> Result<Sequence> {
        self.sum(example, Layout::PerToken)
    }

    fn sum(&self, example: &Example, layout: Layout) -> Result<Sequence> {
        let terms = self.lookup.terms_in(example, layout)?;
        let mut values = vec![0.0; terms.steps * self.width];
        for term in &terms.terms {
            let step = &mut values[term.step as usize * self.width..][..self.width];
            let row = &self.table[term.row as usize * self.width..][..self.width];
            step.iter_mut().zip(row).for_each(|(sum, value)| *sum += term.weight * value.to_f32());
        }
        Ok(Sequence::new(self.width, values)?)
    }

    fn checked(self) -> Result<Self> {
        let width = self.width;
        require(self.labels.len() >= 2, || "it has fewer than two labels".into())?;
        check_table(&self.table, self.lookup.rows(), width)?;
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
        let table = table.iter().map(|&value| f16::from_f32(value)).collect();
        Encoder { labels, lookup: self, width, table }.checked()
    }
}
