//! A later model on the parameters of an existing client.
//!
//! The client's keys and stored requests fix the primes, the input scale, the layouts and the evaluation
//! keys. So nothing is sought here: the model's range and error are worked out on those, and it fits or not.

use super::draft::{Draft, LOOSE_TOLERANCE, TOLERANCE};
use super::lifted;
use super::packed::grids;
use crate::circuit::{Lifted, Sizing, choose};
use crate::contract::{Contract, Form, Lifting, SharedClient};
use crate::model::Model;
use crate::steps::Steps;
use crate::{Error, Result};

/// The share of the tolerance that advice on scaling aims for. Some noise does not shrink with the scores.
const AIM: f64 = 0.75;
/// The times that a readout is scaled down in search of one that fits.
const TRIES: usize = 4;

/// A model on a client's parameters, whether or not they hold it.
struct Fit {
    contract: Contract,
    /// The bound that must stay within `tolerance`.
    error: f64,
    tolerance: f64,
    /// By how many bits the modulus is too small.
    missing_bits: u32,
}

/// The contract of `model` that takes the keys and requests of `client`.
pub(in crate::plan) fn follow(model: &Model, client: &Contract) -> Result<Contract> {
    Fit::new(model, client)?.accept()
}

/// As [`follow`], but if smaller scores would fit, the error is [`Error::Outgrown`] and says how small.
pub(in crate::plan) fn follow_or_advise(model: &Model, client: &Contract) -> Result<Contract> {
    let fit = Fit::new(model, client)?;
    if fit.holds() {
        return fit.accept();
    }

    // Range and error shrink nearly in proportion to the readout. The advice is given only once it has been tried.
    let (mut factor, mut shrinking) = (1.0, fit.shrinking());
    for _ in 0..TRIES {
        let Some(step) = shrinking else { break };
        factor *= step;
        let smaller = Fit::new(&model.scaled(factor)?, client)?;
        if smaller.holds() {
            let range = fit.contract.range;
            return Err(Error::Outgrown { range, room: range * factor });
        }
        shrinking = smaller.shrinking();
    }
    fit.accept()
}

/// What a contract hands on to later models. They may be as imprecise as the first one was.
pub(in crate::plan) fn shared_client(contract: &Contract) -> SharedClient {
    let tolerance = held_error(contract).max(TOLERANCE);
    contract.shared.unwrap_or(SharedClient { name: contract.model, tolerance })
}

impl Fit {
    fn new(model: &Model, client: &Contract) -> Result<Self> {
        if let Some(lifting) = client.lifting {
            return Self::lifted(model, client, lifting);
        }
        let (circuit, shared) = (choose(model, client.schedule)?, shared_client(client));
        let outline = circuit.outline_within(client.horizon);
        let draft = Draft { model, schedule: client.schedule, outline, circuit: &*circuit };
        draft.check_inputs(client)?;
        if let Sizing::OnePass { truncation_error, .. } = draft.outline.sizing {
            check_memory(circuit.outline().horizon, client, truncation_error)?;
        }

        let (contract, missing_bits) =
            draft.on(client, shared.tolerance).map_err(|error| match error {
                Error::Parameters(too_deep) => Error::Unsuited(too_deep),
                other => other,
            })?;
        let lacking = contract.keys.missing_from(&client.keys);
        if lacking > 0 {
            return Err(Error::Unsuited(format!(
                "it needs {lacking} evaluation keys that the client lacks; give it the blocks and widths of the first model"
            )));
        }

        // Where no primes bound the error usefully, the first model was held to its range alone too.
        let is_unbounded = matches!(draft.outline.sizing, Sizing::RangeOnly);
        let tolerance = if is_unbounded { f64::MAX } else { shared.tolerance };

        // A key set that is made from this contract has to serve the client's other models as well.
        let contract = Contract { keys: client.keys.clone(), shared: Some(shared), ..contract };
        Ok(Self { error: held_error(&contract), tolerance, missing_bits, contract })
    }

    /// The weights take the bits that the client's inputs and the model's range leave, so none is missing.
    fn lifted(model: &Model, client: &Contract, lifting: Lifting) -> Result<Self> {
        let unsuited = |error| match error {
            Error::Unsupported(cause) => Error::Unsuited(cause),
            other => other,
        };
        let circuit = Lifted::of(model, client).map_err(unsuited)?;
        check_sizes(model, circuit.steps, client)?;
        check_memory(circuit.remembered, client, circuit.truncation_error)?;

        let shared = shared_client(client);
        let contract =
            lifted::follow(model, circuit, client, lifting, shared.tolerance).map_err(unsuited)?;
        let contract = Contract { shared: Some(shared), ..contract };
        Ok(Self {
            error: held_error(&contract),
            tolerance: shared.tolerance,
            missing_bits: 0,
            contract,
        })
    }

    fn holds(&self) -> bool {
        self.missing_bits == 0 && self.error <= self.tolerance
    }

    /// The factor on the readout that should make it fit. There is none if the scores drown in their
    /// own noise, since that would shrink with them.
    fn shrinking(&self) -> Option<f64> {
        let Contract { range, packing, .. } = &self.contract;
        let calibration = packing.as_ref().and_then(|packing| packing.calibration);
        let score = calibration.map_or(range.max(1.0), |calibration| calibration.score);
        let noise = self.error / self.tolerance;
        let drowns = noise > 1.0 && self.error > LOOSE_TOLERANCE * score;

        let overflow = f64::from(self.missing_bits).exp2();
        let factor = AIM / noise.max(overflow);
        (!drowns && factor.is_normal()).then_some(factor)
    }

    fn accept(self) -> Result<Contract> {
        let Self { error, tolerance, missing_bits, .. } = self;
        if self.holds() {
            self.contract.check().map(|()| self.contract)
        } else if missing_bits > 0 {
            Err(Error::Unsuited(format!(
                "its values need {missing_bits} more bits than the client's primes have"
            )))
        } else {
            Err(Error::Imprecise { range: self.contract.range, error, limit: tolerance })
        }
    }
}

impl Draft<'_> {
    /// The contract on the client's parameters, and by how many bits their modulus is too small.
    fn on(&self, client: &Contract, tolerance: f64) -> Result<(Contract, u32)> {
        let (candidate, found) = match &self.outline.sizing {
            // A packed circuit fits its scores to the modulus by itself, at a cost in precision.
            Sizing::Packed(needs) => return Ok((self.packed_on(client, needs, tolerance)?, 0)),
            &Sizing::OnePass { degree, .. } => self.one_pass_on(client, degree)?,
            Sizing::Levels | Sizing::RangeOnly => self.levels_on(client)?,
        };
        let missing_bits = found.missing_bits;
        Ok((self.contract(candidate, found, None), missing_bits))
    }

    /// Fails unless the circuit finds every value of every request where the client puts it.
    fn check_inputs(&self, client: &Contract) -> Result<()> {
        let outline = &self.outline;
        check_sizes(self.model, outline.steps, client)?;
        let queries = match &outline.sizing {
            Sizing::Packed(needs) => needs.queries,
            _ => None,
        };
        let their_queries = client.packing.as_ref().and_then(|packing| packing.queries);

        let cause = if outline.form != client.form {
            format!("its circuit is {:?}, and the client's is {:?}", outline.form, client.form)
                .to_lowercase()
        } else if (outline.spread, queries) != (client.spread, their_queries) {
            format!(
                "{} wants its inputs in another order than the client's",
                self.model.architecture()
            )
        } else if !self.has_layouts_of(client) {
            "it lacks some of the client's layouts; give it the blocks and widths of the first model".into()
        } else {
            return Ok(());
        };
        Err(Error::Unsuited(cause))
    }

    fn has_layouts_of(&self, client: &Contract) -> bool {
        let own_grids = self.circuit.grids(client.parameters.slots());
        self.outline.takes_lanes(&client.layouts)
            && grids(client).iter().all(|grid| own_grids.contains(grid))
    }
}

/// Fails unless the model takes as many features and `steps` as the client sends.
fn check_sizes(model: &Model, steps: Steps, client: &Contract) -> Result<()> {
    let cause = if model.width() != client.width {
        format!("it takes {} features a step, and the client sends {}", model.width(), client.width)
    } else if steps != client.steps {
        format!("it takes {} steps, and the client sends {}", count(steps), count(client.steps))
    } else {
        return Ok(());
    };
    Err(Error::Unsuited(cause))
}

/// Fails if the model remembers steps that the client never sends, and they matter.
fn check_memory(remembered: Option<usize>, client: &Contract, truncation_error: f64) -> Result<()> {
    match remembered.zip(client.horizon) {
        Some((own, sent)) if own > sent && truncation_error > shared_client(client).tolerance => {
            Err(Error::Unsuited(format!(
                "it remembers {own} steps, and the client sends only the last {sent}; give it faster decays"
            )))
        }
        _ => Ok(()),
    }
}

/// The bound that a search holds down. Anyone with the public key may feed a stream, and a lifted
/// plan is made for either key.
fn held_error(contract: &Contract) -> f64 {
    match contract.form {
        Form::Stepwise | Form::Lifted => contract.public_error_bound,
        _ => contract.error_bound,
    }
}

fn count(steps: Steps) -> String {
    steps.fixed().map_or("any number of".into(), |steps| steps.to_string())
}
