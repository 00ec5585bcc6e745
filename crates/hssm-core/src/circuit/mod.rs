//! Each model as a program. This is the only place that knows both models and ciphertexts.

mod attention;
mod folded;
mod language;
mod recurrent;
mod vector;

pub(crate) use folded::Folding;

use crate::Model;
use crate::model::{Carry, Mixer, Network};
use crate::plan::Form;
use crate::program::{Builder, Chain, Program, Value};
use vector::Vector;

/// All that a circuit depends on, beside the model.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub form: Form,
    pub chain: Chain<'a>,
    pub input_scale: f64,
    pub lanes: usize,
    /// Stepwise circuits take one step whatever this says.
    pub steps: usize,
}

impl Setting<'_> {
    fn fresh(self) -> Value {
        Value { id: 0, scale: self.input_scale, dropped: 0, pending: 0, parts: 2 }
    }
}

/// One program from inputs to scores or, for a stepwise circuit, one for each stretch between the
/// decaying states: the last reads the scores out, and each other ends in a block's write.
pub(crate) fn compile(model: &Model, setting: Setting) -> Vec<Program> {
    let mut builder = Builder::new(setting.chain, setting.lanes);
    let per_step = model.width().div_ceil(setting.lanes);
    let mut step = |builder: &mut Builder, t: usize| -> Vector {
        (0..per_step).map(|at| builder.input(t * per_step + at, setting.fresh())).collect()
    };
    let outputs = match (model.network(), setting.form, Folding::of(model)) {
        (_, Form::Folded, Some(folding)) => folding.fused(&mut builder, setting),
        (_, Form::Unfolded, Some(folding)) => {
            folding.unfolded(&mut builder, setting.steps, &mut step)
        }
        (Network::Recurrent(blocks), Form::Stepwise, _) => {
            let inputs = step(&mut builder, 0);
            return recurrent::stages(model, blocks, builder, inputs, setting.chain);
        }
        (Network::Recurrent(blocks), ..) => {
            recurrent::whole(model, blocks, &mut builder, setting.steps, &mut step)
        }
        (Network::Language(model), ..) => {
            return language::stages(model, builder, setting.fresh(), setting.chain);
        }
        (Network::Attention(layer), ..) => {
            attention::whole(layer, &mut builder, setting.steps, &mut step)
        }
    };
    vec![builder.finish(outputs)]
}

/// The widest vector of a step: more lanes than this would lie idle.
pub(crate) fn widest(model: &Model) -> usize {
    let inner = match model.network() {
        Network::Recurrent(blocks) => {
            blocks.iter().map(|block| block.state_width()).max().unwrap_or(1)
        }
        Network::Attention(layer) => layer.query.outputs(),
        Network::Language(model) => model.lanes(),
    };
    inner.max(model.width())
}

/// The decays of each block, if all are public.
pub(crate) fn public_decays(model: &Model) -> Option<Vec<&[f64]>> {
    if let Network::Language(model) = model.network()
        && let Mixer::Tracks { decays, .. } = &model.mixer
    {
        return Some(vec![decays]);
    }
    let Network::Recurrent(blocks) = model.network() else { return None };
    blocks
        .iter()
        .map(
            |block| if let Carry::Public(decays) = &block.carry { Some(&decays[..]) } else { None },
        )
        .collect()
}
