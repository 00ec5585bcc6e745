//! The values of the flags that name a kind.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use serde::Serialize;

/// The token table of `--embeddings multilingual`, which covers about fifty languages.
const MULTILINGUAL: &str = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2";

/// The kind of network.
///
/// | kind | state | encrypted depth |
/// | --- | --- | --- |
/// | multi-decay | six public decays, learned and then fixed | the same for any length |
/// | HSSM | one public decay | the same for any length |
/// | naive | an encrypted gate on the state | a level more for each step |
/// | attention | none | fixed, but the work grows with the steps, or for full attention with their square |
///
/// One diagonal block with public decays is the fastest, and needs no evaluation key. It only adds up
/// terms of single steps, so it relates words only through the table's n-grams. To relate distant words,
/// stack blocks with a step for each token. A shape that no secure ring holds is refused before training.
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

/// The kind of client and server, and how their weights are found.
///
/// A model has two halves. The *client* turns an input into features and encrypts them, and the *server*
/// holds the weights. A *frozen* client is made without labels, so it can't answer alone, shows nothing of
/// them, and can serve many tasks.
///
/// | recipe | client | server |
/// | --- | --- | --- |
/// | deep | frozen: a table of tokens, or raw windows of samples | two or more dense blocks, which need evaluation keys |
/// | light | frozen: a bank of filters, or the user's own vectors | one diagonal block, which needs none |
/// | trained | a table that learns from the labels, **and shows them** | any [`Arch`] |
/// | paper | frozen vectors and a random projection | any [`Arch`], with a ridge readout |
///
/// Every client of a trained model gets its table. That shows which words and word pairs were in the
/// training data and which class they lean to, and a plain sum of its rows is about as accurate as the
/// whole model. So don't use that recipe on text that clients must learn nothing about, or to keep a
/// model from them.
///
/// The paper's recipe only classifies. The others take every [`Task`](hssm_features::Task).
#[derive(clap::ValueEnum, Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Recipe {
    /// Gradient descent on the client's table and the network; the table shows the training words
    Trained,
    /// Frozen vectors, a random projection and a ridge readout
    Paper,
    /// Dense blocks behind a frozen client
    Deep,
    /// One diagonal block behind a frozen client
    Light,
    /// Deep for text, and for numeric data what cross-validation prefers; trained under a flag that shapes the network
    #[default]
    Auto,
}

impl fmt::Display for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// How much the examples of a class count in training.
#[derive(clap::ValueEnum, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ClassWeights {
    /// Each class counts at least a quarter as much as the largest
    #[default]
    Rare,
    /// All classes count alike
    Balanced,
    /// All examples count alike
    None,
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
///
/// Pretrained vectors also give a meaning to tokens that training never saw. The default is an English
/// model. For other languages, parse `multilingual`, or give fastText's vectors.
///
/// Of a model, only `tokenizer.json` and the token table in its safetensors are used, with the tokenizer's
/// padding, truncation and dropout turned off. The table may be in 16, 32 or 64 bits. One from model2vec
/// may also be in 8, and is read through its `mapping` and `weights`. A table that has no row for over a
/// tenth of the tokenizer's tokens is refused.
///
/// Of a file of word vectors, the first [`vocabulary`](crate::Options::vocabulary) words are kept. The
/// trained and the paper's recipes also keep those of the training data.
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
            ("", _) | (_, Some("")) => {
                Err("give hf:OWNER/NAME, a path, `multilingual` or `scratch`")
            }
            ("multilingual", _) => Ok(Self::Hub(MULTILINGUAL.into())),
            ("scratch", _) => Ok(Self::Scratch),
            (_, Some(repo)) => Ok(Self::Hub(repo.into())),
            (path, None) => Ok(Self::Local(path.into())),
        }
    }
}
