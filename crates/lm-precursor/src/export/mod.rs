//! An HE-ready model as the networks of `hssm-core`, and back.

mod mixed;
mod stack;

use hssm_core::Model;
use hssm_core::model::Network;
use hssm_features::TokenTable;

pub(crate) use self::stack::with_client_maps;
use crate::Result;
use crate::error::damaged;
use crate::matrix::Weights;
use crate::shape::{Mixer, Shape};

/// The server's model, with all that only helps training folded into its weights.
pub(crate) fn fold(shape: &Shape, weights: &Weights) -> Result<Model> {
    match shape.mixer {
        Mixer::Stack { .. } => stack::fold(weights),
        _ => mixed::fold(shape, weights),
    }
}

/// Gives the shape of an exported model, and puts the tensors of its file as the network takes them.
pub(crate) fn unfold(model: &Model, table: &TokenTable, weights: &mut Weights) -> Result<Shape> {
    match model.network() {
        Network::Language(language) => mixed::unfold(language, model.width(), weights),
        Network::LanguageStack(network) => stack::unfold(network, table, weights),
        _ => Err(damaged("model", "a classifier stands beside a language model's client")),
    }
}
