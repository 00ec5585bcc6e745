//! The list of architectures. Each has a folder beside this file with all that there is to know of it.

use super::tensors::{Reader, Writer};
use super::{Attention, Block, Language, Queries, Steps, recurrent};
use crate::program::{Program, Setting};
use crate::{Error, Result, Sequence};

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

impl Network {
    pub(crate) fn architecture(&self) -> &dyn Architecture {
        match self {
            Self::Recurrent(blocks) => blocks,
            Self::Attention(attention) => &**attention,
            Self::Language(language) => &**language,
        }
    }

    /// Takes the tensors of the architecture whose [`Architecture::name`] this is.
    pub(super) fn read(name: &str, tensors: &mut Reader) -> Result<Self> {
        Ok(match name {
            "hssm" | "multi-decay" | "naive" => Self::Recurrent(recurrent::read(tensors)?),
            "final-attention" => Self::Attention(Attention::read(tensors, Queries::Final)?.into()),
            "full-attention" => Self::Attention(Attention::read(tensors, Queries::All)?.into()),
            "hssm-lm" | "poly-attention-lm" => Self::Language(Language::read(tensors)?.into()),
            "unconstrained-lm" => {
                return Err(Error::Unsupported(
                    "this language model is not HE-ready: it uses functions that are no polynomials; train one with `train lm --he-ready`".into(),
                ));
            }
            other => return Err(Error::Model(format!("unknown architecture {other:?}"))),
        })
    }
}

/// All that the file, the planner and the backends need of a network.
///
/// Only `name` and `write` are called before `check` has passed.
pub(crate) trait Architecture {
    /// Its name in a model's file.
    fn name(&self) -> &'static str;

    /// The number of features in a step.
    fn width(&self) -> usize;

    /// The rows of its readout.
    fn outputs(&self) -> usize;

    /// Its widest inner vector: more lanes than this would lie idle.
    fn lanes(&self) -> usize;

    /// All its decays, if it has a state and nothing else multiplies that. It can then stream.
    fn public_decays(&self) -> Option<Vec<f64>>;

    /// Fails unless its shapes agree, and suit inputs of this length.
    fn check(&self, steps: Steps) -> Result<()>;

    /// Gives its tensors by name.
    fn write(&self, tensors: &mut Writer);

    /// One score for each class, in plaintext: the reference for its circuit.
    fn scores(&self, steps: Steps, sequence: &Sequence) -> Result<Vec<f64>>;

    /// One program from inputs to scores or, for a stepwise circuit, one for each stretch between the
    /// decaying states: the last reads the scores out, and each other ends in a block's write.
    fn circuit(&self, steps: Steps, setting: Setting) -> Vec<Program>;
}
