//! The flags that shape a model, and the combinations that make no sense.

use std::path::PathBuf;
use std::str::FromStr;

use hssm_core::model::MAX_DECAY;
use hssm_features::Encoder;
use hssm_features::lookup::{Layout, Ngrams, Scaler};

use crate::Result;
use crate::error::refuse;

const MAX_LAYERS: usize = 8;
const MAX_DECAYS: usize = 64;
const VOCABULARY: usize = 75_000;

/// How to fit a model. What is left unset is chosen from the data.
#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None, next_help_heading = "The model")]
#[non_exhaustive]
pub struct Options {
    /// The kind of network
    #[arg(long, value_enum, default_value_t)]
    pub arch: Arch,

    /// How its weights are found
    #[arg(long, value_enum, default_value_t)]
    pub recipe: Recipe,

    /// hf:OWNER/NAME, a model's folder, a fastText .vec or .bin file, or `scratch`
    /// [default: hf:sentence-transformers/all-mpnet-base-v2]
    #[arg(long, value_name = "SOURCE")]
    pub embeddings: Option<Embeddings>,

    /// Pool each input into N steps [default: 4 for text]
    #[arg(long, value_name = "N")]
    pub chunks: Option<usize>,

    /// Take one step for each token or sample
    #[arg(long)]
    pub per_token: bool,

    /// The features in a step [default: 16, more for many classes; 128 for the paper's recipe]
    #[arg(long, value_name = "N")]
    pub width: Option<usize>,

    /// The number of stacked blocks
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub layers: usize,

    /// Whether a block mixes features before its gate [default: diagonal for one layer, else dense]
    #[arg(long, value_enum)]
    pub block: Option<BlockKind>,

    /// Keep these public decays, such as 0.5,0.9 [default: learned]
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    pub decays: Vec<f64>,

    /// Learn the decays, starting from --decays
    #[arg(long)]
    pub learn_decays: bool,

    /// Also look up runs of up to N tokens [default: 2; 1 for --per-token and the paper's recipe]
    #[arg(long, value_name = "N")]
    pub ngrams: Option<usize>,

    /// Also look up pairs with up to N tokens between them [default: 2 where --ngrams is above 1]
    #[arg(long, value_name = "N")]
    pub gap: Option<usize>,

    /// The most words, the most subwords and the most n-grams in the client's table
    #[arg(long, value_name = "N", default_value_t = VOCABULARY)]
    pub vocabulary: usize,

    /// The values kept of each channel in a chunk of samples [default: all, up to 16]
    #[arg(long, value_name = "N")]
    pub window: Option<usize>,

    /// Rename labels, such as 0=negative,1=positive
    #[arg(long, value_name = "OLD=NEW,...", value_delimiter = ',', value_parser = renaming,
        allow_hyphen_values = true)]
    pub label_names: Vec<(String, String)>,

    /// Passes over the data [default: by its size]
    #[arg(long, value_name = "N", help_heading = RUN)]
    pub epochs: Option<usize>,

    /// A factor on every step size of gradient descent [default: 1]
    #[arg(long, value_name = "FACTOR", help_heading = RUN)]
    pub learning_rate: Option<f32>,

    /// The same seed, data and flags give the same files
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = RUN)]
    pub seed: u64,
}

const RUN: &str = "The run";

impl Default for Options {
    fn default() -> Self {
        Self {
            arch: Arch::default(),
            recipe: Recipe::default(),
            embeddings: None,
            chunks: None,
            per_token: false,
            width: None,
            layers: 1,
            block: None,
            decays: Vec::new(),
            learn_decays: false,
            ngrams: None,
            gap: None,
            vocabulary: VOCABULARY,
            window: None,
            label_names: Vec::new(),
            epochs: None,
            learning_rate: None,
            seed: 0,
        }
    }
}

impl Options {
    /// Refuses what is wrong whatever the data.
    pub(crate) fn check(&self) -> Result<()> {
        self.check_sizes()?;
        refuse(
            self.per_token && (self.chunks.is_some() || self.window.is_some()),
            "--per-token pools nothing; drop it, or drop --chunks and --window",
        )?;
        refuse(
            self.arch.is_attention() && (self.layers > 1 || self.block.is_some()),
            "attention has one layer and no blocks; drop --layers and --block",
        )?;
        refuse(
            self.learning_rate.is_some_and(|rate| !(rate > 0.0 && rate.is_finite())),
            "--learning-rate must be a positive number",
        )?;
        self.check_decays()?;
        if self.recipe == Recipe::Paper {
            let trained_only = [
                ("--layers", self.layers > 1),
                ("--block dense", self.block == Some(BlockKind::Dense)),
                ("--learn-decays", self.learn_decays),
                ("--ngrams", self.ngrams.is_some_and(|ngrams| ngrams > 1)),
                ("--gap", self.gap.is_some_and(|gap| gap > 0)),
                ("--embeddings scratch", self.embeddings == Some(Embeddings::Scratch)),
            ];
            for (flag, given) in trained_only {
                refuse(
                    given,
                    format!("--recipe paper fits only a readout; {flag} needs --recipe trained"),
                )?;
            }
        }
        Ok(())
    }

    fn check_sizes(&self) -> Result<()> {
        let sizes = [
            ("--chunks", self.chunks, 1, Layout::MAX_STEPS),
            ("--width", self.width, 1, Encoder::MAX_WIDTH),
            ("--layers", Some(self.layers), 1, MAX_LAYERS),
            ("--ngrams", self.ngrams, 1, Ngrams::MAX),
            ("--gap", self.gap, 0, Ngrams::MAX),
            ("--vocabulary", Some(self.vocabulary), 1, 10_000_000),
            ("--window", self.window, 1, Scaler::MAX_WINDOW),
            ("--epochs", self.epochs, 1, 1_000_000),
        ];
        sizes.into_iter().try_for_each(|(flag, size, least, most)| {
            let wrong = size.is_some_and(|size| !(least..=most).contains(&size));
            refuse(wrong, format!("{flag} must be from {least} to {most}"))
        })
    }

    fn check_decays(&self) -> Result<()> {
        let count = self.decays.len();
        refuse(
            !self.arch.has_decays() && (count > 0 || self.learn_decays),
            "only --arch multi-decay and hssm have public decays; drop --decays and --learn-decays",
        )?;
        refuse(
            self.arch == Arch::Hssm && count > 1,
            format!(
                "--arch hssm has one decay, and --decays gives {count}; use --arch multi-decay"
            ),
        )?;
        refuse(
            count > MAX_DECAYS,
            format!("--decays gives {count}; at most {MAX_DECAYS} are allowed"),
        )?;
        let limit = if self.per_token { MAX_DECAY } else { 1.0 };
        self.decays.iter().try_for_each(|decay| {
            refuse(
                !(0.0..=limit).contains(decay),
                format!("--decays has {decay}; give numbers from 0 to {limit}"),
            )
        })
    }
}

/// The kind of network.
#[derive(clap::ValueEnum, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arch {
    /// A state space block with several public decays
    #[default]
    MultiDecay,
    /// A state space block with one public decay
    Hssm,
    /// A selective recurrence with an encrypted carry gate: a level deeper at each step
    Naive,
    /// Polynomial attention from the last step
    FinalAttention,
    /// Polynomial attention from every step
    FullAttention,
}

impl Arch {
    pub(crate) fn has_decays(self) -> bool {
        matches!(self, Self::MultiDecay | Self::Hssm)
    }

    pub(crate) fn is_attention(self) -> bool {
        matches!(self, Self::FinalAttention | Self::FullAttention)
    }
}

/// How the weights are found.
#[derive(clap::ValueEnum, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recipe {
    /// Gradient descent on the table and the network
    #[default]
    Trained,
    /// Frozen vectors, a random projection and a ridge readout
    Paper,
}

/// The form of a block's input, gate and write maps.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BlockKind {
    /// Each feature alone; one such block runs on the fast path
    Diagonal,
    /// Full matrices
    Dense,
}

/// Where tokens and their first vectors come from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Embeddings {
    /// The tokenizer and token table of `OWNER/NAME` on Hugging Face.
    Hub(String),
    /// A folder with the same files, or a file of word vectors.
    Local(PathBuf),
    /// The words of the training data, with no vectors.
    Scratch,
}

impl Default for Embeddings {
    fn default() -> Self {
        Self::Hub("sentence-transformers/all-mpnet-base-v2".into())
    }
}

impl FromStr for Embeddings {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match (text, text.strip_prefix("hf:")) {
            ("", _) | (_, Some("")) => Err("give hf:OWNER/NAME, a path or `scratch`"),
            ("scratch", _) => Ok(Self::Scratch),
            (_, Some(repo)) => Ok(Self::Hub(repo.into())),
            (path, None) => Ok(Self::Local(path.into())),
        }
    }
}

fn renaming(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=').map(|(old, new)| (old.trim(), new.trim())) {
        Some((old, new)) if !old.is_empty() && !new.is_empty() => Ok((old.into(), new.into())),
        _ => Err("give OLD=NEW, as in 0=negative,1=positive"),
    }
}
