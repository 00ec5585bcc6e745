//! The error of a lifted contract, from its scales.

use hssm_ckks::linear::{HIDDEN_BITS, Scalars};
use hssm_ckks::{Native, Parameters};

use super::demand::Demand;
use crate::Result;
use crate::circuit::Lifted;
use crate::contract::{Contract, Lifting};
use crate::model::Model;
use crate::plan::search::draft::{DEVIATIONS, LOOSE_TOLERANCE};

/// The variance of a rounding to the nearest integer.
const ROUNDING_VARIANCE: f64 = 1.0 / 12.0;
/// The share of a ternary polynomial's coefficients that are not zero.
const DENSITY: f64 = 2.0 / 3.0;
/// The client rounds a score to [`Contract::precision`], which takes up to this share of the bound.
const ROUNDING_SHARE: f64 = 0.25;
/// Bounds that another machine's arithmetic proved may differ from ours by this share.
const SLACK: f64 = 1e-6;

/// The deviation of the noise in a value of a request, in scaled integers.
///
/// Under the secret key it is one sample. Under the public key it is `e + u e' + s e''`, for ternary
/// `u` and `s`. Rounding the value to `body_bytes` adds to either.
pub(super) fn deviation(parameters: &Parameters, body_bytes: usize, public_key: bool) -> f64 {
    let samples = if public_key { 1.0 + 2.0 * DENSITY * parameters.ring() as f64 } else { 1.0 };
    let unit = parameters.modulus() / (8.0 * body_bytes as f64).exp2();
    (samples * Native::NOISE_VARIANCE as f64 + unit * unit * ROUNDING_VARIANCE).sqrt()
}

/// What the modulus must span for scores of this range: both signs, and their error.
pub(super) fn span_for(range: f64) -> f64 {
    2.0 * (range + LOOSE_TOLERANCE)
}

/// The largest scale at which a request's weights are still [`Scalars`], even if each is rounded up.
pub(super) fn largest_scale(demand: &Demand) -> f64 {
    let for_one = (Scalars::MAX_WEIGHT - 1) as f64 / demand.largest();
    for_one.min((Scalars::MAX_TOTAL as f64 - demand.count()) / demand.total())
}

/// The sources of a score's error, but for the reply's rounding.
pub(super) struct Errors {
    /// The deviation of the inputs' noise in a score.
    noise: f64,
    /// The most that all roundings of weights and values, and all forgetting, can add.
    worst_case: f64,
    ring: f64,
    span: f64,
}

impl Errors {
    pub(super) fn new(
        demand: &Demand,
        contract: &Contract,
        lifting: Lifting,
        public_key: bool,
    ) -> Self {
        let Contract { parameters, input_scale, scale, .. } = contract;
        let in_value = deviation(parameters, lifting.body_bytes, public_key) / input_scale;

        // The rounded weights meet values that have been rounded and given noise.
        let largest_value = 1.0 + DEVIATIONS * in_value + 0.5 / input_scale;
        let weights = demand.rounding(*scale, lifting.write_scale) * largest_value;
        // Those of the other outputs in a product meet the noise on zeros.
        let others =
            (lifting.span - 1) as f64 * demand.count() * 0.5 / scale * DEVIATIONS * in_value;
        Self {
            noise: demand.gain(lifting.span) * in_value,
            worst_case: weights
                + others
                + demand.total() * 0.5 / input_scale
                + demand.truncation_error,
            ring: parameters.ring() as f64,
            span: parameters.modulus() / (input_scale * lifting.write_scale * scale),
        }
    }

    /// The bound on a score's error, if the reply is rounded to so many bits.
    pub(super) fn bound(&self, reply_bits: u32) -> f64 {
        // Rounding the mask adds to a score once for each coefficient of the secret that is not zero.
        let unit = self.span / f64::from(reply_bits).exp2();
        let reply = unit * ((1.0 + DENSITY * self.ring) * ROUNDING_VARIANCE).sqrt();
        let withheld = unit * f64::from(1 << HIDDEN_BITS) / 2.0;
        (DEVIATIONS * self.noise.hypot(reply) + withheld + self.worst_case) / (1.0 - ROUNDING_SHARE)
    }
}

/// Whether the range and the errors that a stored contract states hold for this model.
pub(in crate::plan) fn holds(contract: &Contract, lifting: Lifting, model: &Model) -> Result<bool> {
    let circuit = Lifted::of(model, contract)?;
    let outline = (model.width(), model.outputs(), circuit.steps, circuit.horizon);
    let stated = (contract.width, contract.outputs, contract.steps, contract.horizon);
    if outline != stated || circuit.degree != lifting.degree {
        return Ok(false);
    }

    let demand = Demand::new(&circuit, contract.history)?;
    let covers = |stated: f64, proved: f64| stated * (1.0 + SLACK) >= proved;
    let bound =
        |public_key| Errors::new(&demand, contract, lifting, public_key).bound(lifting.reply_bits);
    Ok(covers(contract.range, demand.range())
        && covers(contract.score_span(), span_for(demand.range()))
        && covers(contract.error_bound, bound(false))
        && covers(contract.public_error_bound, bound(true))
        && contract.public_error_bound <= LOOSE_TOLERANCE
        && (circuit.is_stream || covers(largest_scale(&demand), contract.scale)))
}
