//! The values of the flags that name a kind.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use serde::Serialize;

/// The token table of `--embeddings multilingual`, which covers about fifty languages.
const MULTILINGUAL: &str = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2";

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
