use crate::{Error, Result};

/// One input, as the user has it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Example {
    /// A text, which may be empty.
    Text(String),
    /// A numeric sequence.
    Samples(Samples),
}

impl From<&str> for Example {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Example {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<Samples> for Example {
    fn from(samples: Samples) -> Self {
        Self::Samples(samples)
    }
}

impl Example {
    /// Its text, if it is one.
    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// Its samples, if it is numeric.
    pub fn samples(&self) -> Option<&Samples> {
        if let Self::Samples(samples) = self { Some(samples) } else { None }
    }
}

/// A numeric sequence in its own units: steps of `width` finite values.
#[derive(Clone, Debug, PartialEq)]
pub struct Samples {
    width: usize,
    values: Vec<f32>,
}

impl Samples {
    /// Takes the steps one after another. There may be no step.
    pub fn new(width: usize, values: Vec<f32>) -> Result<Self> {
        if width == 0 || !values.len().is_multiple_of(width) {
            let count = values.len();
            return Err(Error::invalid(format!(
                "{count} values don't make steps of width {width}"
            )));
        }
        if let Some(at) = values.iter().position(|value| !value.is_finite()) {
            let (step, feature, value) = (at / width + 1, at % width + 1, values[at]);
            return Err(Error::invalid(format!(
                "feature {feature} of step {step} is {value}; fill it in with a finite number"
            )));
        }
        Ok(Self { width, values })
    }

    /// The number of values in a step.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The steps in order.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = &[f32]> {
        self.values.chunks_exact(self.width)
    }

    /// All values, step after step.
    pub fn values(&self) -> &[f32] {
        &self.values
    }
}

/// The examples of a file, in its order.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Dataset {
    /// All text, or all samples of one width.
    pub examples: Vec<Example>,
    /// One label for each example, if the file has labels.
    pub labels: Option<Vec<String>>,
    /// What the reader guessed or skipped, to be shown on standard error.
    pub notes: Vec<String>,
}

impl Dataset {
    /// A data set with no notes.
    pub fn new(examples: Vec<Example>, labels: Option<Vec<String>>) -> Self {
        Self { examples, labels, notes: Vec::new() }
    }
}
