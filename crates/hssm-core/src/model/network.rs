//! The list of architectures. Each has a file beside this one, with its shapes, tensors and meaning.

use super::affine::Affine;
use super::architecture::Architecture;
use super::attention::{Attention, Queries};
use super::language::Language;
use super::language_stack::LanguageStack;
use super::recurrent::{self, Block};
use super::tensors::Reader;
use crate::{Error, Result};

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
    /// A predictor of the next token, whose scores the client maps to those logits.
    LanguageStack(Box<LanguageStack>),
}

impl Network {
    pub(crate) fn architecture(&self) -> &dyn Architecture {
        match self {
            Self::Recurrent(blocks) => blocks,
            Self::Attention(attention) => &**attention,
            Self::Language(language) => &**language,
            Self::LanguageStack(stack) => &**stack,
        }
    }

    pub(crate) fn is_language(&self) -> bool {
        matches!(self, Self::Language(_) | Self::LanguageStack(_))
    }

    /// The last map, which the scores grow with. Only an empty stack has none.
    pub(super) fn readout_mut(&mut self) -> Option<&mut Affine> {
        match self {
            Self::Recurrent(blocks) => blocks.last_mut().map(|block| &mut block.output),
            Self::Attention(attention) => Some(&mut attention.output),
            Self::Language(language) => Some(&mut language.readout),
            Self::LanguageStack(stack) => Some(&mut stack.second.write),
        }
    }

    /// Takes the tensors of the architecture whose [`Architecture::name`] this is.
    pub(super) fn read(name: &str, tensors: &mut Reader) -> Result<Self> {
        Ok(match name {
            "hssm" | "multi-decay" | "naive" => Self::Recurrent(recurrent::read(tensors)?),
            "final-attention" => Self::Attention(Attention::read(tensors, Queries::Final)?.into()),
            "full-attention" => Self::Attention(Attention::read(tensors, Queries::All)?.into()),
            "hssm-lm" | "poly-attention-lm" => Self::Language(Language::read(tensors)?.into()),
            "stacked-lm" => Self::LanguageStack(LanguageStack::read(tensors)?.into()),
            // It has the tensors of training and no plan, so only `train lm --evaluate` reads it.
            "unconstrained-lm" => {
                return Err(Error::Unsupported(
                    "this language model is not HE-ready: it uses functions that are no polynomials; train one with `train lm --he-ready`".into(),
                ));
            }
            other => return Err(Error::Model(format!("unknown architecture {other:?}"))),
        })
    }
}
