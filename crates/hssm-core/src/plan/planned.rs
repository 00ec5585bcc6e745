//! A model with its contract.

use std::sync::Arc;

use super::candidate::Candidate;
use super::compiled::Compiled;
use super::cost::Cost;
use super::evaluator::Evaluator;
use super::search::{TOLERANCE, lifting_holds, search};
use super::stages::{Errors, Stages};
use crate::backends::{Processor, Subject};
use crate::circuit::{Grid, Outline, Sizing, choose};
use crate::contract::{Contract, Form, Schedule, Shape};
use crate::model::Model;
use crate::{Error, Result, Sequence, lifted};

/// Ranges that another machine's arithmetic proved may differ from ours by this share.
const RANGE_SLACK: f64 = 1e-6;

/// A model with secure parameters that hold it: no input in [-1, 1] can make a score wrap around.
#[derive(Clone, Debug)]
pub struct Plan {
    model: Arc<Model>,
    contract: Contract,
}

impl Plan {
    /// Finds the smallest parameters that keep every score within 1e-3 of the exact one.
    ///
    /// Where the widest primes can't give that much, up to 0.05 is accepted, and
    /// [`Contract::error_bound`] says so. On the packed schedule that figure may be an estimate; see
    /// [`Contract::error_proved`].
    ///
    /// [`Schedule::Auto`] and [`Schedule::Stream`] give a plan that every backend runs, and so never
    /// a lifted one. Ask for that by name. A stacked language model has only
    /// [`Schedule::PackedStream`], and takes that for them and for [`Schedule::Levelled`].
    pub fn new(model: &Model, schedule: Schedule) -> Result<Self> {
        let is_general = matches!(schedule, Schedule::Auto | Schedule::Levelled | Schedule::Stream);
        let schedule =
            if is_general && is_packed_stream(model) { Schedule::PackedStream } else { schedule };
        let tries_packed = schedule == Schedule::Auto && gains_from_packing(model);
        let contract = match tries_packed.then(|| search(model, Schedule::Packed)) {
            Some(Ok(packed)) if is_preferred(&packed, None) => packed,
            Some(Ok(packed)) => {
                let other = search(model, schedule).ok();
                other.filter(|other| !is_preferred(&packed, Some(other))).unwrap_or(packed)
            }
            _ => search(model, schedule)?,
        };
        Ok(Self { model: Arc::new(model.clone()), contract })
    }

    /// Takes up the plan that was made when the model was exported, and that clients' keys follow.
    #[doc(hidden)]
    pub fn adopt(model: &Model, contract: &Contract) -> Result<Self> {
        let fingerprint = model.fingerprint();
        if contract.model != fingerprint {
            let (expected, found) = (fingerprint.to_string(), contract.model.to_string());
            return Err(Error::WrongModel { what: "plan", expected, found });
        }
        if !describes(contract, model)? {
            let cause = "it describes another circuit than the model's".into();
            return Err(Error::Damaged { what: "plan", cause });
        }
        Ok(Self { model: Arc::new(model.clone()), contract: contract.clone() })
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// All of the plan that a client needs.
    pub fn contract(&self) -> &Contract {
        &self.contract
    }

    /// Plays client and server on a backend, and gives one score for each class of each input.
    pub fn run(&self, subject: &impl Subject, inputs: &[Sequence]) -> Result<Vec<Vec<f64>>> {
        let Self { model, contract } = self;
        if let Some((kernel, provider)) =
            subject.lifts_with().filter(|_| contract.schedule.is_lifted())
        {
            let context = Processor::new(kernel, provider).context(&contract.parameters)?;
            return lifted::round_trip(model, contract, &context, inputs);
        }
        let circuit = self.compile(self.contract.shape(inputs)?)?;
        let (backend, cipher) = subject.connect(&self.contract, &circuit.keys())?;
        Ok(Evaluator::new(&backend, circuit)?.classify(&backend, &cipher, inputs, &|_| ())?.scores)
    }

    /// The operations and the sizes of a request of one shape.
    #[doc(hidden)]
    pub fn cost(&self, shape: Shape) -> Result<Cost> {
        match self.contract.schedule.is_lifted() {
            true => Cost::lifted(&self.model, &self.contract, shape),
            false => Ok(self.compile(shape)?.cost()),
        }
    }

    /// The circuit for inputs of one shape, with its ranges proved.
    #[doc(hidden)]
    pub fn compile(&self, shape: Shape) -> Result<Compiled> {
        self.contract.check_shape(shape)?;
        let circuit = choose(&self.model, self.contract.schedule)?;
        let candidate = Candidate::of(&self.contract);
        let grid = Grid { lanes: shape.lanes, span: shape.span };
        let stages = Stages::new(&*circuit, &candidate, grid, shape.steps)?;

        // A packed circuit fits its scores to the modulus by itself.
        let missing_bits =
            if candidate.packed.is_some() { 0 } else { stages.trace(Errors::None)?.missing_bits };
        if missing_bits > 0 {
            return Err(Error::Parameters(format!(
                "the modulus is {missing_bits} bits too small for this model's values"
            )));
        }
        Ok(Compiled { contract: self.contract.clone(), shape, stages })
    }
}

/// The form that a model takes on a schedule, before any packing.
pub(super) fn form(model: &Model, schedule: Schedule) -> Option<Form> {
    choose(model, schedule).ok().map(|circuit| circuit.outline().form)
}

/// Whether it has that schedule, and so no other.
pub(super) fn is_packed_stream(model: &Model) -> bool {
    choose(model, Schedule::PackedStream).is_ok()
}

/// Of the programs, only the folded circuit is faster than the packed one.
pub(super) fn gains_from_packing(model: &Model) -> bool {
    form(model, Schedule::Auto) != Some(Form::Folded) && choose(model, Schedule::Packed).is_ok()
}

/// A packed plan is faster, so it is taken if it is precise, or at least as precise as the `other`.
pub(super) fn is_preferred(packed: &Contract, other: Option<&Contract>) -> bool {
    packed.relative_error() <= other.map_or(0.0, Contract::relative_error).max(TOLERANCE)
}

/// Whether a contract has the outline of the model's circuit on its schedule.
fn describes(contract: &Contract, model: &Model) -> Result<bool> {
    if let Some(lifting) = contract.lifting {
        return lifting_holds(contract, lifting, model);
    }
    let circuit = choose(model, contract.schedule)?;
    let outline = circuit.outline_within(contract.shared.and(contract.horizon));
    let Outline { form, steps, horizon, spread, ref sizing, .. } = outline;
    let packs_alike = match (sizing, &contract.packing) {
        (Sizing::Packed(needs), Some(packing)) => {
            let grids = circuit.grids(contract.parameters.slots());
            let covers = |stated: f64, proved: f64| stated * (1.0 + RANGE_SLACK) >= proved;
            (needs.longest, needs.queries) == (packing.longest, packing.queries)
                && covers(contract.range, needs.range)
                && covers(packing.short_range, needs.short_range)
                && packing
                    .layouts
                    .iter()
                    .all(|l| grids.contains(&Grid { lanes: l.lanes, span: l.span }))
        }
        (_, packing) => packing.is_none(),
    };
    Ok((form, steps, horizon, spread)
        == (contract.form, contract.steps, contract.horizon, contract.spread)
        && (model.width(), model.outputs()) == (contract.width, contract.outputs)
        && outline.takes_lanes(&contract.layouts)
        && packs_alike)
}
