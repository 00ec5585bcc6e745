//! What follows from a model's shape alone, before any parameters are sought.

use super::{Contract, Form, KeyList, Schedule};
use crate::model::{Folding, MAX_DECAY, Network, Steps};
use crate::program::{Chain, Program, Setting};
use crate::{Error, Model, Parameters, Result};

/// A folded circuit ignores steps whose weight has decayed below this.
pub(super) const FORGOTTEN: f64 = 1e-8;
/// The most weights that a folded circuit for inputs of any length may have.
const MAX_FOLDED_WEIGHTS: usize = 1 << 21;

/// All of a contract that follows from the model's shape alone, around the paper's parameters.
pub(super) fn draft(model: &Model, schedule: Schedule) -> Result<Contract> {
    let (folds, any) = (Folding::of(model).is_some(), model.steps() == Steps::Any);
    let (decays, language) = (
        model.network().architecture().public_decays(),
        matches!(model.network(), Network::Language(_)),
    );
    let slowest = decays.iter().flatten().copied().fold(0.0, f64::max);
    let horizon = (FORGOTTEN.ln() / slowest.ln()).ceil().max(1.0) as usize;
    let form = match schedule {
        Schedule::Paper if any || language => {
            return Err(Error::Unsupported(
                "the paper's profile takes a classifier with a fixed number of steps".into(),
            ));
        }
        Schedule::Paper if folds => Form::Unfolded,
        Schedule::Stream if decays.is_none() => {
            return Err(Error::Unsupported(format!(
                "a stream needs public decays, which {} lacks",
                model.architecture()
            )));
        }
        Schedule::Stream if slowest as f32 > MAX_DECAY as f32 => {
            return Err(Error::Decay { decay: slowest, limit: MAX_DECAY });
        }
        Schedule::Stream => Form::Stepwise,
        Schedule::Auto
            if folds
                && (!any || horizon * model.width() * model.outputs() <= MAX_FOLDED_WEIGHTS) =>
        {
            Form::Folded
        }
        _ if any => Form::Stepwise,
        _ => Form::Levelled,
    };
    let scale = 2f64.powi(50);
    Ok(Contract {
        model: model.fingerprint(),
        schedule,
        form,
        parameters: Parameters::paper(),
        input_scale: scale,
        keys: KeyList::default(),
        depth: 0,
        range: 0.0,
        error_bound: 0.0,
        public_error_bound: 0.0,
        truncation_error: 0.0,
        scale,
        width: model.width(),
        outputs: model.outputs(),
        steps: if form == Form::Stepwise { Steps::Any } else { model.steps() },
        horizon: (any && form == Form::Folded).then_some(horizon),
        history: 4,
        layouts: vec![model.lanes().next_power_of_two()],
        language,
    })
}

/// The widest layout's programs, on no primes.
pub(super) fn dry_run(model: &Model, contract: &Contract) -> Vec<Program> {
    let (chain, lanes) = (Chain { primes: &[], scale: 1.0 }, contract.layouts[0]);
    let steps = contract.longest();
    model.circuit(Setting { form: contract.form, chain, input_scale: 1.0, lanes, steps })
}
