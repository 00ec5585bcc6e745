use crate::{Error, Result};

/// One example as the server's model sees it: steps of `width` features, each in [-1, 1].
#[derive(Clone, Debug, PartialEq)]
pub struct Sequence {
    width: usize,
    values: Vec<f32>,
}

impl Sequence {
    /// Takes the steps one after another, and clips each value to [-1, 1]. There may be no step.
    pub fn new(width: usize, mut values: Vec<f32>) -> Result<Self> {
        if width == 0 || !values.len().is_multiple_of(width) {
            return Err(Error::Input(format!(
                "{} values don't make steps of width {width}",
                values.len()
            )));
        }
        if let Some(at) = values.iter().position(|value| !value.is_finite()) {
            let (step, feature) = (at / width + 1, at % width + 1);
            return Err(Error::Input(format!(
                "feature {feature} of step {step} is {}",
                values[at]
            )));
        }
        values.iter_mut().for_each(|value| *value = value.clamp(-1.0, 1.0));
        Ok(Self { width, values })
    }

    /// The number of features in a step.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of steps.
    pub fn len(&self) -> usize {
        self.values.len() / self.width
    }

    /// Whether there is no step.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The last `steps` steps, after as many zero steps as it lacks.
    #[doc(hidden)]
    pub fn window(&self, steps: usize) -> Self {
        let mut values = vec![0.0; steps.saturating_sub(self.len()) * self.width];
        values.extend(&self.values[self.len().saturating_sub(steps) * self.width..]);
        Self { width: self.width, values }
    }

    /// All values, step after step.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// The steps in order.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = &[f32]> {
        self.values.chunks_exact(self.width)
    }
}
