//! The flags that shape a model.

mod check;
mod kinds;

use std::path::PathBuf;

pub use self::kinds::{Arch, BlockKind, ClassWeights, Embeddings, Recipe};

const VOCABULARY: usize = 75_000;

/// How to fit a model. What is left unset is chosen from the data.
#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None, next_help_heading = "The model")]
#[non_exhaustive]
pub struct Options {
    /// The kind of client and server, and how their weights are found
    #[arg(long, value_enum, default_value_t)]
    pub recipe: Recipe,

    /// Keep the client of this model (a folder, or builtin:sentiment), so that its keys and stored requests work
    /// with the new one
    #[arg(long, value_name = "DIR")]
    pub client_from: Option<PathBuf>,

    /// The kind of network
    #[arg(long, value_enum, default_value_t)]
    pub arch: Arch,

    /// hf:OWNER/NAME, a model's folder, a fastText .vec or .bin file, `multilingual` or `scratch`
    /// [default: hf:sentence-transformers/all-mpnet-base-v2]
    #[arg(long, value_name = "SOURCE")]
    pub embeddings: Option<Embeddings>,

    /// Pool each input into N steps [default: by the recipe]
    #[arg(long, value_name = "N")]
    pub chunks: Option<usize>,

    /// Take one step for each token or sample
    #[arg(long)]
    pub per_token: bool,

    /// The features in a step [default: by the recipe]
    #[arg(long, value_name = "N")]
    pub width: Option<usize>,

    /// The number of stacked blocks; the deep recipe has at least 2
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

    /// For the trained recipe: leave no trace in the client of a word or n-gram that fewer than N training
    /// examples have
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub min_count: usize,

    /// The values kept of each channel in a chunk of samples [default: all, up to 16]
    #[arg(long, value_name = "N")]
    pub window: Option<usize>,

    /// Rename labels, such as 0=negative,1=positive
    #[arg(long, value_name = "OLD=NEW,...", value_delimiter = ',', value_parser = renaming,
        allow_hyphen_values = true)]
    pub label_names: Vec<(String, String)>,

    /// How much rare classes count
    #[arg(long, value_enum, default_value_t, help_heading = RUN)]
    pub class_weights: ClassWeights,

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
            client_from: None,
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
            min_count: 1,
            window: None,
            label_names: Vec::new(),
            class_weights: ClassWeights::default(),
            epochs: None,
            learning_rate: None,
            seed: 0,
        }
    }
}

fn renaming(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=').map(|(old, new)| (old.trim(), new.trim())) {
        Some((old, new)) if !old.is_empty() && !new.is_empty() => Ok((old.into(), new.into())),
        _ => Err("give OLD=NEW, as in 0=negative,1=positive"),
    }
}
