//! The server's public model: its parts, its plaintext meaning, its circuit and its file.
//!
//! A model is assembled from loose parts and checked once, by [`Model::new`].

mod affine;
mod attention;
mod check;
mod file;
mod language;
mod network;
mod recurrent;
mod tensors;
mod vector;

use serde::{Deserialize, Serialize};

pub use affine::Affine;
pub use attention::{Attention, Queries};
pub use language::{Language, Mixer};
pub use network::Network;
pub(crate) use recurrent::Folding;
pub use recurrent::{Block, Carry, Path, Quadratic, Recurrence};

use crate::program::{Program, Setting};
use crate::{Error, Result, Sequence};

/// How long a model's inputs are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Steps {
    /// Always this many steps.
    Fixed(usize),
    /// Any number; every decay must be public and at most [`MAX_DECAY`].
    ///
    /// Each block then writes `gate · write` less the value that this takes on the first of a run
    /// of all-zero inputs, so leading zero steps change nothing and unequal lengths share a batch.
    Any,
}

impl Steps {
    /// The number of steps, unless any will do.
    pub fn fixed(self) -> Option<usize> {
        if let Self::Fixed(steps) = self { Some(steps) } else { None }
    }
}

/// The slowest decay that inputs of any length, and streams, may have.
pub const MAX_DECAY: f64 = 0.9999;

/// A network whose shapes agree and whose weights are finite.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    network: Network,
    steps: Steps,
}

impl Model {
    /// Checks the network, and rounds its weights to the 32-bit floats that its file holds.
    pub fn new(network: Network, steps: Steps) -> Result<Self> {
        Self::from_bytes(&Self { network, steps }.to_bytes()?)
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

    pub(crate) fn circuit(&self, setting: Setting) -> Vec<Program> {
        self.network.architecture().circuit(self.steps, setting)
    }

    /// The widest vector of a step.
    pub(crate) fn lanes(&self) -> usize {
        self.network.architecture().lanes().max(self.width())
    }
}

/// One score for each class, from the readout's outputs.
pub(crate) fn class_scores(outputs: Vec<f64>) -> Vec<f64> {
    if let [score] = outputs[..] { vec![-score, score] } else { outputs }
}

fn widen(step: &[f32]) -> Vec<f64> {
    step.iter().map(|&value| value.into()).collect()
}
