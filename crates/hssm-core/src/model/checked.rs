//! A network that has been checked.

use super::network::Network;
use super::recurrent::Recurrence;
use crate::steps::Steps;
use crate::{Error, Result, Sequence};

/// A network whose shapes agree and whose weights are finite.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(super) network: Network,
    pub(super) steps: Steps,
}

impl Model {
    /// Checks the network, and rounds its weights to the 32-bit floats that its file holds.
    pub fn new(network: Network, steps: Steps) -> Result<Self> {
        Self::from_bytes(&Self { network, steps }.to_bytes()?)
    }

    /// The model whose scores are `factor` times these.
    #[doc(hidden)]
    pub fn scaled(&self, factor: f64) -> Result<Self> {
        let mut network = self.network.clone();
        if let Some(readout) = network.readout_mut() {
            *readout = readout.scaled(factor, 0.0);
        }
        Self::new(network, self.steps)
    }

    /// The model whose outputs are higher than these, each by its one of the `shifts`.
    #[doc(hidden)]
    pub fn shifted(&self, shifts: &[f64]) -> Result<Self> {
        let mut network = self.network.clone();
        if let Some(readout) = network.readout_mut() {
            *readout = readout.shifted(shifts);
        }
        Self::new(network, self.steps)
    }

    /// The weights.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The length of its inputs.
    pub fn steps(&self) -> Steps {
        self.steps
    }

    /// The number of features in a step.
    pub fn width(&self) -> usize {
        self.network.architecture().width()
    }

    /// The rows of the readout: one for each class, or a single `s` that stands for `[-s, s]`.
    pub fn outputs(&self) -> usize {
        self.network.architecture().outputs()
    }

    /// The number of classes.
    pub fn classes(&self) -> usize {
        self.outputs().max(2)
    }

    /// The name of this kind of model in its file, such as `multi-decay`.
    pub fn architecture(&self) -> &'static str {
        self.network.architecture().name()
    }

    /// Whether it predicts the next token of a text.
    pub fn is_language(&self) -> bool {
        self.network.is_language()
    }

    /// One score for each class, computed in plaintext.
    pub fn scores(&self, sequence: &Sequence) -> Result<Vec<f64>> {
        self.steps.check(self.width(), sequence)?;
        self.network.architecture().scores(self.steps, sequence)
    }

    /// The plaintext state of a recurrent model, before any step.
    pub fn recurrence(&self) -> Result<Recurrence<'_>> {
        match &self.network {
            Network::Recurrent(blocks) => Ok(Recurrence::new(blocks, self.steps)),
            _ => Err(Error::Unsupported(format!("{} has no state to follow", self.architecture()))),
        }
    }
}
