//! The flags that shape a language model and its run.

use hssm_features::Vocabulary;
use serde::{Deserialize, Serialize};

use crate::shape::{MAX_HIDDEN, Mixer, Shape, within};
use crate::{Error, Result};

/// The hidden width of an HSSM of one block and of two. Attention widens to have as many parameters.
const HIDDEN: [usize; 2] = [256, 512];
/// The defaults of release 0.1.0, whose checkpoints still resume.
const RELEASED_BLOCKS: usize = 1;
const RELEASED_EPOCHS: f64 = 1.5;

/// How a model relates a token to those before it.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Arch {
    /// A state with public decays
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

    /// The HSSM: 2 dense blocks with a decay for each channel, or 1 diagonal block. Attention matches its size
    #[arg(long, value_name = "N", default_value_t = 2)]
    #[serde(default)]
    pub blocks: usize,

    /// The tokens of the byte-level BPE
    ///
    /// At least 256. At most 16,384 with --he-ready, and else 65,536.
    #[arg(long, value_name = "N", default_value_t = 4096)]
    pub vocabulary: usize,

    /// The features of a token: a power of two
    ///
    /// At most 512. Two blocks have twice as many channels, and above 128 need a larger ring.
    #[arg(long, value_name = "N", default_value_t = 128)]
    pub width: usize,

    /// The width of the gated layer [default: 256 for each block, or for attention what matches the parameters]
    ///
    /// At most 2,048.
    #[arg(long, value_name = "N")]
    pub hidden: Option<usize>,

    /// The width of the vector that the logits are read from
    ///
    /// At most 256.
    #[arg(long, value_name = "N", default_value_t = 128)]
    pub readout: usize,

    /// The window of attention, and the history that an HSSM is trained with: a power of two
    ///
    /// At most 256, and for attention at most 4,096 over --width. An HSSM has no limit once it is trained.
    #[arg(long, value_name = "N", default_value_t = 32)]
    pub context: usize,

    /// The public decays of an HSSM, ascending. With two blocks they start between the middle one and the last
    ///
    /// One to four numbers up to 0.98. One block keeps them. Two blocks learn one for each channel, which never
    /// passes the last.
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "0.1,0.5,0.93")]
    pub decays: Vec<f32>,

    /// The heads of attention: a power of two
    ///
    /// At most 32.
    #[arg(long, value_name = "N", default_value_t = 4)]
    pub heads: usize,

    /// Passes over the text; a fraction is allowed
    #[arg(long, value_name = "N", default_value_t = 4.0, help_heading = "The run")]
    pub epochs: f64,

    /// The tokens predicted in one step
    ///
    /// From 32 to 16,384, rounded down to whole spans of 32 or 64.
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

    /// The options of a checkpoint's run, if the flags that give these began it. Release 0.1.0 stored no
    /// `blocks`, and had other defaults.
    pub(crate) fn resumed(&self, stored: &Self) -> Option<Self> {
        if stored.blocks > 0 {
            return (stored == self).then(|| self.clone());
        }
        let were_default =
            self.epochs == Self::default().epochs && stored.epochs == RELEASED_EPOCHS;
        let epochs = if were_default { RELEASED_EPOCHS } else { self.epochs };
        let is_same = Self { blocks: 0, epochs, ..self.clone() } == *stored;
        is_same.then(|| Self { blocks: RELEASED_BLOCKS, ..stored.clone() })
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
        within("--blocks", self.blocks, 1..=2)?;
        within("the number of --decays", self.decays.len(), 1..=4)?;
        let last = self.decays.len() - 1;
        let hssm = Shape {
            he_ready: self.he_ready,
            mixer: match self.blocks {
                1 => Mixer::Tracks { decays: self.decays.clone() },
                _ => Mixer::Stack { decays: [self.decays[last / 2], self.decays[last]] },
            },
            vocabulary,
            width: self.width,
            hidden: self.hidden.unwrap_or(HIDDEN[self.blocks - 1]),
            readout: self.readout,
        };
        let is_attention = self.arch == Arch::PolyAttention;
        Shape { hidden: if is_attention { HIDDEN[0] } else { hssm.hidden }, ..hssm.clone() }
            .check()?;
        within("--context", self.context, 1..=256)?;
        // Closer decays give nearly the same track, which only huge weights could tell apart.
        let earlier = [0.0].iter().chain(&self.decays);
        if !self.decays.iter().zip(earlier).all(|(decay, earlier)| decay - earlier >= 0.0199) {
            return Err("--decays must ascend from 0 by at least 0.02 each".into());
        }
        if !is_attention {
            return Ok(hssm);
        }
        let mixer = Mixer::Attention { heads: self.heads, window: self.context };
        let sized = |hidden| Shape { mixer: mixer.clone(), hidden, ..hssm };
        sized(hssm.hidden).check()?;
        let gap = |&hidden: &usize| sized(hidden).parameters().abs_diff(hssm.parameters());
        Ok(sized(self.hidden.or((1..=MAX_HIDDEN).min_by_key(gap)).unwrap_or(hssm.hidden)))
    }
}
