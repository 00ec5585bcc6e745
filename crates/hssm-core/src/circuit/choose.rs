//! Which circuit a model takes on a schedule. No other place asks what kind of model it has.

use super::attention::LevelledAttention;
use super::folded::{Folding, Fused, Unfolded};
use super::interface::Circuit;
use super::language::LanguageCircuit;
use super::packed::{PackedAttention, PackedLanguage, PackedStack};
use super::recurrent::{LevelledStack, StepwiseStack};
use crate::contract::Schedule;
use crate::model::{Block, Mixer, Model, Network};
use crate::steps::{MAX_DECAY, Steps};
use crate::{Error, Result};

/// Under [`Schedule::Auto`] this is the best circuit that is not packed, as stored plans expect.
/// A lifted plan is no program, and so has none.
pub(crate) fn choose(model: &Model, schedule: Schedule) -> Result<Box<dyn Circuit + '_>> {
    if schedule.is_lifted() {
        return Err(Error::Unsupported(format!(
            "the {schedule} schedule runs only under encryption on the CPU, with the openfhe or the native backend"
        )));
    }
    let steps = model.steps();
    let lacks =
        |what: &str| Error::Unsupported(format!("{what}, which {} lacks", model.architecture()));
    let is_classifier = !model.is_language();
    if schedule == Schedule::Paper && (steps == Steps::Any || !is_classifier) {
        return Err(Error::Unsupported(
            "the paper's profile takes a classifier with a fixed number of steps".into(),
        ));
    }
    if schedule == Schedule::Stream {
        let decays = public_decays(model.network());
        check_stream(&decays.ok_or_else(|| lacks("a stream needs public decays"))?)?;
    }

    Ok(match (model.network(), schedule) {
        (Network::LanguageStack(stack), Schedule::PackedStream) => Box::new(PackedLanguage(stack)),
        (Network::LanguageStack(_), _) | (_, Schedule::PackedStream) => {
            return Err(Error::Unsupported(
                "a stacked language model runs on the packed-stream schedule, and no other model does".into(),
            ));
        }
        (Network::Recurrent(blocks), Schedule::Packed) => {
            let stack = PackedStack::new(blocks, steps);
            Box::new(stack.ok_or_else(|| lacks("the packed schedule needs public decays"))?)
        }
        (Network::Recurrent(blocks), _) => recurrent(blocks, steps, schedule),
        (Network::Attention(layer), Schedule::Packed) => {
            Box::new(PackedAttention::new(layer, steps))
        }
        (Network::Attention(layer), _) => Box::new(LevelledAttention { layer, steps }),
        (Network::Language(_), Schedule::Packed) => {
            return Err(Error::Unsupported("the packed schedule takes a classifier".into()));
        }
        (Network::Language(model), _) => Box::new(LanguageCircuit { model, steps }),
    })
}

#[allow(clippy::ptr_arg, reason = "the vector is the architecture")]
fn recurrent(blocks: &Vec<Block>, steps: Steps, schedule: Schedule) -> Box<dyn Circuit + '_> {
    match (schedule, Folding::new(blocks, steps)) {
        (Schedule::Paper, Some(folding)) => Box::new(Unfolded(folding)),
        (Schedule::Auto, Some(folding)) if folding.is_small() => Box::new(Fused(folding)),
        _ if schedule == Schedule::Stream || steps == Steps::Any => {
            Box::new(StepwiseStack { blocks, steps })
        }
        _ => Box::new(LevelledStack { blocks, steps }),
    }
}

/// All decays of a network, if it has a state and nothing else multiplies that.
fn public_decays(network: &Network) -> Option<Vec<f64>> {
    match network {
        Network::Recurrent(blocks) => {
            Some(blocks.iter().map(Block::decays).collect::<Option<Vec<_>>>()?.concat().concat())
        }
        Network::Language(model) => match &model.mixer {
            Mixer::Tracks { decays, .. } => Some(decays.clone()),
            Mixer::Attention { .. } => None,
        },
        Network::LanguageStack(stack) => Some(stack.decays.clone()),
        Network::Attention(_) => None,
    }
}

pub(super) fn check_stream(decays: &[f64]) -> Result<()> {
    let slowest = decays.iter().copied().fold(0.0, f64::max);
    if slowest as f32 > MAX_DECAY as f32 {
        return Err(Error::Decay { decay: slowest, limit: MAX_DECAY });
    }
    Ok(())
}
