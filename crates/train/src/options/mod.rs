//! The flags that shape a model.

mod check;
mod idle;
mod kinds;

use std::path::PathBuf;

use clap::ArgMatches;
use clap::parser::ValueSource;

pub use self::kinds::{Arch, BlockKind, ClassWeights, Embeddings, Recipe};

const VOCABULARY: usize = 75_000;

/// How to fit a model. What is left unset is chosen from the data.
///
/// An option that would change nothing is refused, or gets a warning where release 0.1.0 took it.
#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None, next_help_heading = "The model")]
#[non_exhaustive]
pub struct Options {
    /// The kind of client and server, and how their weights are found
    ///
    /// A frozen client is made without labels, so it shows nothing of them and can serve many tasks.
    ///
    /// With no --recipe, these imply trained: --embeddings scratch, --ngrams, --gap, --min-count, --arch,
    /// --block, --decays, --learn-decays, --layers, --per-token, --chunks, --window, --width and --vocabulary.
    /// Give --recipe deep or light to use one of the last six behind a frozen client.
    #[arg(long, value_enum, default_value_t)]
    pub recipe: Recipe,

    /// Keep the client of this model (a folder, or builtin:sentiment), so that its keys and stored requests work
    /// with the new one
    ///
    /// Only its `client` folder is needed. The new model may have other labels, and takes the recipe that those
    /// keys suit. builtin:sentiment has the default table, and so trains with no download.
    #[arg(long, value_name = "DIR")]
    pub client_from: Option<PathBuf>,

    /// The kind of network
    #[arg(long, value_enum, default_value_t)]
    pub arch: Arch,

    /// hf:OWNER/NAME, a model's folder, a fastText .vec or .bin file, `multilingual` or `scratch`
    /// [default: hf:sentence-transformers/all-mpnet-base-v2]
    ///
    /// The default is English, and downloads 440 MB once. `multilingual` downloads 470 MB, and makes a client of
    /// 75 MB. `scratch` takes the words of the training data, with no download, for the trained recipe.
    ///
    /// Downloads go to the cache of Hugging Face's Python client, and follow its variables, such as HF_HOME,
    /// HF_TOKEN, HF_ENDPOINT and HF_HUB_OFFLINE.
    #[arg(long, value_name = "SOURCE")]
    pub embeddings: Option<Embeddings>,

    /// Pool each input into N steps [default: by the recipe]
    ///
    /// Deep takes a step for each of up to 256 tokens, or up to 32 windows of samples. Light takes 1 for text.
    /// Trained and paper take 4, but one trained diagonal block takes up to 32 for samples if cross-validation
    /// prefers that. At most 65,536, or 1,024 for attention.
    #[arg(long, value_name = "N")]
    pub chunks: Option<usize>,

    /// Take one step for each token or sample
    ///
    /// `infer stream` needs this. Naive and attention models then take the length of the longest training
    /// example: shorter inputs are padded, and longer ones pooled.
    #[arg(long)]
    pub per_token: bool,

    /// The features in a step [default: by the recipe]
    ///
    /// Deep and light take 256 for text. For samples, light takes a bank of 2,016, in multiples of 84, or 64
    /// with --per-token. Trained takes 16, and up to 128 for many classes; paper takes 128. At most 4,096.
    #[arg(long, value_name = "N")]
    pub width: Option<usize>,

    /// The number of stacked blocks; the deep recipe has at least 2
    ///
    /// At most 8, if a secure ring holds them.
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub layers: usize,

    /// Whether a block mixes features before its gate [default: diagonal for one layer, else dense]
    #[arg(long, value_enum)]
    pub block: Option<BlockKind>,

    /// Keep these public decays, such as 0.5,0.9 [default: learned]
    ///
    /// Up to 64 numbers from 0 to 1, or to 0.9999 with --per-token.
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    pub decays: Vec<f64>,

    /// Learn the decays, starting from --decays
    #[arg(long)]
    pub learn_decays: bool,

    /// Also look up runs of up to N tokens [default: 2; 1 for --per-token and the paper's recipe]
    ///
    /// At most 8.
    #[arg(long, value_name = "N")]
    pub ngrams: Option<usize>,

    /// Also look up pairs with up to N tokens between them [default: 2 where --ngrams is above 1]
    ///
    /// At most 8.
    #[arg(long, value_name = "N")]
    pub gap: Option<usize>,

    /// The most words, the most subwords and the most n-grams in the client's table
    ///
    /// It doesn't limit the tokens of a pretrained model, which all have a row.
    #[arg(long, value_name = "N", default_value_t = VOCABULARY)]
    pub vocabulary: usize,

    /// For the trained recipe: keep out of the client a word or n-gram that fewer than N training
    /// examples have
    ///
    /// Such a word gets no row of its own, and moves no pretrained one.
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub min_count: usize,

    /// The values kept of each channel in a chunk of samples [default: all, up to 16]
    ///
    /// At most 256.
    #[arg(long, value_name = "N")]
    pub window: Option<usize>,

    /// Rename labels, such as 0=negative,1=positive
    ///
    /// Two may take one name. A model has 2 to 1,024 labels.
    #[arg(long, value_name = "OLD=NEW,...", value_delimiter = ',', value_parser = renaming,
        allow_hyphen_values = true)]
    pub label_names: Vec<(String, String)>,

    /// How much rare classes count
    ///
    /// A class of 4 to 49 examples, with under a tenth of the largest one's, is learned by heart whatever its
    /// weight. So it is cross-validated, which takes four more fits, and if half of it is missed its bar is
    /// lowered. That trades accuracy for recall, and a note gives both; `none` turns it off.
    #[arg(long, value_enum, default_value_t, help_heading = RUN)]
    pub class_weights: ClassWeights,

    /// Passes over the data [default: by its size]
    ///
    /// By default at least 3, and enough for 1,500 updates of a deep model or 1,000 of a trained one. Light and
    /// paper are solved in closed form, and take none.
    #[arg(long, value_name = "N", help_heading = RUN)]
    pub epochs: Option<usize>,

    /// A factor on every step size of gradient descent [default: 1]
    #[arg(long, value_name = "FACTOR", help_heading = RUN)]
    pub learning_rate: Option<f32>,

    /// The same seed, data and flags give the same files
    ///
    /// That holds on one machine, whatever --threads says.
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = RUN)]
    pub seed: u64,

    #[arg(skip)]
    pub(crate) spelled: Spelled,
}

/// The flags with a default that a command line names. Given with that very value, as in `--layers 1`,
/// such a flag still asks for something, and its field doesn't show it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Spelled {
    arch: bool,
    layers: bool,
    vocabulary: bool,
    class_weights: bool,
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
            spelled: Spelled::default(),
        }
    }
}

impl Options {
    /// Notes which flags were named on the command line that these options were parsed from.
    #[doc(hidden)]
    pub fn note_spelled(&mut self, flags: &ArgMatches) {
        let has = |id| flags.value_source(id) == Some(ValueSource::CommandLine);
        self.spelled = Spelled {
            arch: has("arch"),
            layers: has("layers"),
            vocabulary: has("vocabulary"),
            class_weights: has("class_weights"),
        };
    }

    /// The longest run of tokens that has a row of its own, and the widest gap in a pair that has one.
    pub(crate) fn groups_of_tokens(&self) -> (usize, usize) {
        // A stream may be cut between any two tokens, which would lose the n-gram across the cut.
        let is_single = self.recipe == Recipe::Paper || self.per_token;
        let ngrams = self.ngrams.unwrap_or(if is_single { 1 } else { 2 });
        (ngrams, self.gap.unwrap_or(if ngrams > 1 { 2 } else { 0 }))
    }

    fn gives_vocabulary(&self) -> bool {
        self.spelled.vocabulary || self.vocabulary != VOCABULARY
    }

    fn gives_class_weights(&self) -> bool {
        self.spelled.class_weights || self.class_weights != ClassWeights::default()
    }
}

fn renaming(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=').map(|(old, new)| (old.trim(), new.trim())) {
        Some((old, new)) if !old.is_empty() && !new.is_empty() => Ok((old.into(), new.into())),
        _ => Err("give OLD=NEW, as in 0=negative,1=positive"),
    }
}
