//! The server's public model: its parts, its plaintext meaning and its file.
//!
//! A model is assembled from loose parts and checked once, by [`Model::new`].

mod affine;
mod check;
mod file;
mod forward;
mod language;

use serde::{Deserialize, Serialize};

pub use affine::Affine;
pub use forward::Recurrence;
use forward::widen;
pub use language::{Language, Mixer};

use crate::Result;

/// `c[0] + c[1] x + c[2] x²`.
pub type Quadratic = [f64; 3];

/// A polynomial of an affine map, such as the gate `φ_g(Gz + b_g)`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Path {
    /// The map applied first.
    pub map: Affine,
    /// The polynomial applied to each of the map's outputs.
    pub polynomial: Quadratic,
}

impl Path {
    /// `polynomial(map(z))`.
    pub fn new(map: Affine, polynomial: Quadratic) -> Self {
        Self { map, polynomial }
    }
}

/// What multiplies the state at each step.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Carry {
    /// One public decay in [0, 1] for each track of the state.
    Public(Vec<f64>),
    /// An encrypted gate on one track: the naive selective recurrence, a level deeper at each step.
    Selective(Path),
}

impl Carry {
    /// The number of copies of the state.
    pub fn tracks(&self) -> usize {
        match self {
            Self::Public(decays) => decays.len(),
            Self::Selective(_) => 1,
        }
    }
}

/// `z = input(x)`, `h = carry · h + gate(z) · write(z)`, `y = output(h)`, from `h = 0`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Block {
    /// The paper's A.
    pub input: Affine,
    /// G and its polynomial.
    pub gate: Path,
    /// U and its polynomial.
    pub write: Path,
    /// The decays, or the carry gate.
    pub carry: Carry,
    /// The paper's C. It reads the tracks one after another: column `track * width + feature`.
    pub output: Affine,
}

impl Block {
    /// Gathers the parts of a block.
    pub fn new(input: Affine, gate: Path, write: Path, carry: Carry, output: Affine) -> Self {
        Self { input, gate, write, carry, output }
    }

    /// The number of features in one track of the state.
    pub fn state_width(&self) -> usize {
        self.gate.map.outputs()
    }
}

/// The steps that ask a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Queries {
    /// The last step alone.
    Final,
    /// Every step; their answers are averaged.
    All,
}

/// Polynomial attention. With `z = query(x_t) · key(x_s)` and the kernel `κ = 1 + z + z²/2`, step `t`
/// gives `(1 - r + r²) Σ_s κ value(x_s) / μ`, where `r = Σ_s κ / μ - 1`; `output` reads the mean answer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Attention {
    /// Q, with any scaling of the dot product folded in.
    pub query: Affine,
    /// K.
    pub key: Affine,
    /// V.
    pub value: Affine,
    /// The readout.
    pub output: Affine,
    /// μ: the mean of `Σ_s κ` on the training data.
    pub mean_denominator: f64,
    /// Which steps ask.
    pub queries: Queries,
}

impl Attention {
    /// Gathers the parts of an attention layer; `maps` holds query, key, value and output.
    pub fn new(maps: [Affine; 4], mean_denominator: f64, queries: Queries) -> Self {
        let [query, key, value, output] = maps;
        Self { query, key, value, output, mean_denominator, queries }
    }
}

/// The computation from steps to scores.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Network {
    /// Each block reads the one before it at every step; the last one's final output is the scores.
    Recurrent(Vec<Block>),
    /// One layer of polynomial attention.
    Attention(Box<Attention>),
    /// A predictor of the next token, whose scores are the logits of its vocabulary.
    Language(Box<Language>),
}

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
        match &self.network {
            Network::Recurrent(blocks) => blocks[0].input.inputs(),
            Network::Attention(attention) => attention.query.inputs(),
            Network::Language(language) => language.width(),
        }
    }

    /// The rows of the readout: one for each class, or a single `s` that stands for `[-s, s]`.
    pub fn outputs(&self) -> usize {
        match &self.network {
            Network::Recurrent(blocks) => blocks[blocks.len() - 1].output.outputs(),
            Network::Attention(attention) => attention.output.outputs(),
            Network::Language(language) => language.readout.outputs(),
        }
    }

    /// The number of classes.
    pub fn classes(&self) -> usize {
        self.outputs().max(2)
    }

    /// The name that `train --arch` gives this kind of model.
    pub fn architecture(&self) -> &'static str {
        match &self.network {
            Network::Attention(attention) if attention.queries == Queries::Final => {
                "final-attention"
            }
            Network::Attention(_) => "full-attention",
            Network::Language(language) => match language.mixer {
                Mixer::Tracks { .. } => "hssm-lm",
                Mixer::Attention { .. } => "poly-attention-lm",
            },
            Network::Recurrent(blocks)
                if blocks.iter().any(|b| matches!(b.carry, Carry::Selective(_))) =>
            {
                "naive"
            }
            Network::Recurrent(blocks) if blocks.iter().all(|block| block.carry.tracks() == 1) => {
                "hssm"
            }
            Network::Recurrent(_) => "multi-decay",
        }
    }
}

/// One score for each class, from the readout's outputs.
pub(crate) fn class_scores(outputs: Vec<f64>) -> Vec<f64> {
    if let [score] = outputs[..] { vec![-score, score] } else { outputs }
}
