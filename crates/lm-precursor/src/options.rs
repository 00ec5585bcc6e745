//! The flags that shape a language model and its run.

use hssm_features::Vocabulary;
use serde::{Deserialize, Serialize};

use crate::shape::{MAX_HIDDEN, Mixer, Shape, within};
use crate::{Error, Result};

/// The hidden width of an HSSM, which an attention model widens to have as many parameters.
const HIDDEN: usize = 256;

/// How a model relates a token to those before it.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Arch {
    /// Tracks of state with public decays
    Hssm,
    /// Attention with a quadratic kernel, over a window
    PolyAttention,
}

/// How to train a language model.
#[derive(clap::Parser, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[command(about = None, long_about = None, next_help_heading = "The model")]
#[group(id = "model")]
#[non_exhaustive]
pub struct Options {
    /// The kind of network
    #[arg(long, value_enum, default_value = "hssm")]
    pub arch: Arch,

    /// Use only polynomials and public maps, so that `infer complete` can run the model
    #[arg(long)]
    pub he_ready: bool,

    /// The tokens of the byte-level BPE
    #[arg(long, value_name = "N", default_value_t = 4096)]
    pub vocabulary: usize,

    /// The features of a token: a power of two
    #[arg(long, value_name = "N", default_value_t = 128)]
    pub width: usize,

    /// The width of the gated layer [default: 256, or for attention what matches the parameters]
    #[arg(long, value_name = "N")]
    pub hidden: Option<usize>,

    /// The width of the vector that the logits are read from
    #[arg(long, value_name = "N", default_value_t = 128)]
    pub readout: usize,

    /// The window of attention, and the history that an HSSM is trained with: a power of two
    #[arg(long, value_name = "N", default_value_t = 32)]
    pub context: usize,

    /// The public decays of an HSSM, ascending
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "0.1,0.5,0.93")]
    pub decays: Vec<f32>,

    /// The heads of attention: a power of two
    #[arg(long, value_name = "N", default_value_t = 4)]
    pub heads: usize,

    /// Passes over the text; a fraction is allowed
    #[arg(long, value_name = "N", default_value_t = 1.5, help_heading = "The run")]
    pub epochs: f64,

    /// The tokens predicted in one step
    #[arg(long, value_name = "N", default_value_t = 2048, help_heading = "The run")]
    pub batch: usize,

    /// Multiplies every step size
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, help_heading = "The run")]
    pub learning_rate: f32,

    /// Draws the first weights and the order of the text
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = "The run")]
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        clap::Parser::parse_from(["lm"])
    }
}

impl Options {
    /// Refuses options that make no model, before any text is read.
    pub fn check(&self) -> Result<()> {
        self.shape(self.vocabulary).map(drop)
    }

    pub(crate) fn shape(&self, vocabulary: usize) -> Result<Shape> {
        self.checked_shape(vocabulary).map_err(Error::Usage)
    }

    fn checked_shape(&self, vocabulary: usize) -> Result<Shape, String> {
        let most = if self.he_ready { 16_384 } else { Vocabulary::MAX_LEN };
        within("--vocabulary", self.vocabulary, 256..=most)?;
        within("--epochs", self.epochs, 0.001..=10_000.0)?;
        within("--batch", self.batch, 32..=16_384)?;
        within("--learning-rate", self.learning_rate, 0.001..=1000.0)?;
        let tracks = Shape {
            he_ready: self.he_ready,
            mixer: Mixer::Tracks { decays: self.decays.clone() },
            vocabulary,
            width: self.width,
            hidden: self.hidden.unwrap_or(HIDDEN),
            readout: self.readout,
        };
        tracks.check()?;
        within("--context", self.context, 1..=256)?;
        // Closer decays give nearly the same track, which only huge weights could tell apart.
        let earlier = [0.0].iter().chain(&self.decays);
        if self.decays.iter().zip(earlier).any(|(decay, earlier)| decay - earlier < 0.0199) {
            return Err("--decays must ascend from 0 by at least 0.02 each".into());
        }
        if self.arch == Arch::Hssm {
            return Ok(tracks);
        }
        let mixer = Mixer::Attention { heads: self.heads, window: self.context };
        let sized = |hidden| Shape { mixer: mixer.clone(), hidden, ..tracks };
        sized(tracks.hidden).check()?;
        let gap = |&hidden: &usize| sized(hidden).parameters().abs_diff(tracks.parameters());
        Ok(sized(self.hidden.or((1..=MAX_HIDDEN).min_by_key(gap)).unwrap_or(HIDDEN)))
    }
}
