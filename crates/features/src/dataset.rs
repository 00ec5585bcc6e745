use crate::{Error, Origin, Result, Schema, Task};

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

/// The examples of a file, in its order. At most one of `labels`, `values` and `label_sets` is set.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Dataset {
    /// All text, or all samples of one width.
    pub examples: Vec<Example>,
    /// The class of each example, if the file has classes.
    pub labels: Option<Vec<String>>,
    /// The number to predict for each example, in a regression.
    pub values: Option<Vec<f64>>,
    /// The labels of each example, where it may have any number.
    pub label_sets: Option<Vec<Vec<String>>>,
    /// Where each example came from; empty if it came from no file.
    #[doc(hidden)]
    pub origins: Vec<Origin>,
    /// How the file was read.
    #[doc(hidden)]
    pub schema: Schema,
    /// The columns that are neither input nor label.
    #[doc(hidden)]
    pub left_out: Vec<String>,
    /// What the reader guessed or skipped, to be shown on standard error.
    pub notes: Vec<String>,
}

impl Dataset {
    /// Examples with a class each, or with none.
    pub fn new(examples: Vec<Example>, labels: Option<Vec<String>>) -> Self {
        Self { examples, labels, ..Self::default() }
    }

    /// Examples with a number each.
    pub fn with_values(examples: Vec<Example>, values: Vec<f64>) -> Self {
        Self { examples, values: Some(values), ..Self::default() }
    }

    /// Examples with any number of labels each.
    pub fn with_label_sets(examples: Vec<Example>, label_sets: Vec<Vec<String>>) -> Self {
        Self { examples, label_sets: Some(label_sets), ..Self::default() }
    }

    /// What its labels ask for.
    pub fn task(&self) -> Task {
        match (&self.values, &self.label_sets) {
            (Some(_), _) => Task::Regress,
            (_, Some(_)) => Task::MultiLabel,
            _ => Task::Classify,
        }
    }

    /// What a message calls the example at this index.
    #[doc(hidden)]
    pub fn name_of(&self, at: usize) -> String {
        self.origins.get(at).map_or_else(|| format!("example {}", at + 1), ToString::to_string)
    }

    /// The examples at these indices, with no notes.
    ///
    /// # Panics
    /// If an index is out of range.
    #[doc(hidden)]
    #[must_use]
    pub fn subset(&self, indices: &[usize]) -> Self {
        fn pick<T: Clone>(all: &[T], indices: &[usize]) -> Vec<T> {
            indices.iter().filter(|_| !all.is_empty()).map(|&at| all[at].clone()).collect()
        }
        Self {
            examples: pick(&self.examples, indices),
            labels: self.labels.as_ref().map(|all| pick(all, indices)),
            values: self.values.as_ref().map(|all| pick(all, indices)),
            label_sets: self.label_sets.as_ref().map(|all| pick(all, indices)),
            origins: pick(&self.origins, indices),
            schema: self.schema.clone(),
            left_out: self.left_out.clone(),
            notes: Vec::new(),
        }
    }
}
