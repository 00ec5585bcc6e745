//! What every kind of network can do.

use super::tensors::Writer;
use crate::steps::Steps;
use crate::{Result, Sequence};

/// All that a model and its file need of a network.
///
/// Only `name` and `write` are called before `check` has passed.
pub(crate) trait Architecture {
    /// Its name in a model's file.
    fn name(&self) -> &'static str;

    /// The number of features in a step.
    fn width(&self) -> usize;

    /// The rows of its readout.
    fn outputs(&self) -> usize;

    /// Its widest vector: more lanes than this would lie idle.
    fn lanes(&self) -> usize;

    /// Fails unless its shapes agree, and suit inputs of this length.
    fn check(&self, steps: Steps) -> Result<()>;

    /// Gives its tensors by name.
    fn write(&self, tensors: &mut Writer);

    /// One score for each class, in plaintext: the reference for its circuit.
    fn scores(&self, steps: Steps, sequence: &Sequence) -> Result<Vec<f64>>;
}

/// A step's features in the precision that models compute in.
pub(super) fn widen(step: &[f32]) -> Vec<f64> {
    step.iter().map(|&value| value.into()).collect()
}
