//! The half of a plan that a client sees.

use hssm_ckks::{Parameters, Security};
use serde::{Deserialize, Serialize};

use super::keys::KeyList;
use super::lifting::Lifting;
use super::packing::{Layout, Packing};
use super::runs;
use super::schedule::{Form, Schedule};
use crate::steps::Steps;
use crate::{Error, Fingerprint, Result};

const MAX_ROTATIONS: usize = 256;
/// The limit on a width, and on the scores of a model.
const MAX_WIDTH: usize = 1 << 16;
const MAX_STEPS: usize = 1 << 24;
const MAX_SCALE: f64 = (1u64 << 60) as f64;
const MAX_HISTORY: usize = 16;
/// Decoding tells noise from the imaginary parts of this many examples.
const DECODED_EXAMPLES: usize = 8;

/// What client and server agree on for one schedule. It holds none of the model's weights.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Contract {
    /// The model that it is for.
    pub model: Fingerprint,
    /// The schedule that was asked for.
    pub schedule: Schedule,
    /// The circuit that it came to.
    pub form: Form,
    /// The ring and primes.
    pub parameters: Parameters,
    /// The scale at which features are encrypted.
    pub input_scale: f64,
    /// The keys that serve every batch size.
    pub keys: KeyList,
    /// The rescales from input to score.
    pub depth: usize,
    /// No score has a larger magnitude.
    pub range: f64,
    /// Ten deviations of a score's noise on the worst input, plus the truncation error. Unless
    /// [`Self::error_proved`], it is an estimate, which [`Self::error_of`] grows for large scores.
    pub error_bound: f64,
    /// The same under public-key encryption.
    pub public_error_bound: f64,
    /// The most that forgetting old steps can change a score.
    pub truncation_error: f64,
    /// The scale that values return to after a rescale. On a lifted plan, that of the weights.
    pub(crate) scale: f64,
    pub(crate) width: usize,
    pub(crate) outputs: usize,
    pub(crate) steps: Steps,
    /// A folded or lifted circuit reads only this many last steps of a longer input.
    pub(crate) horizon: Option<usize>,
    /// The accumulators that a stream keeps of each track.
    pub(crate) history: usize,
    /// The lane counts on offer, widest first. A packed plan lists its own, and a lifted one needs no list.
    pub(crate) layouts: Vec<usize>,
    /// Whether each feature fills a run of lanes, and all scores lie in the lanes of one ciphertext.
    #[serde(rename = "language", default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) spread: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) packing: Option<Packing>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) lifting: Option<Lifting>,
    /// Absent if the parameters were found for this model alone.
    #[serde(rename = "client", default, skip_serializing_if = "Option::is_none")]
    pub(crate) shared: Option<SharedClient>,
}

/// A client that several models answer. Each hands this on to the next, unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SharedClient {
    /// The fingerprint of the model that the parameters were found for.
    pub name: Fingerprint,
    /// No model of this client has a larger error bound.
    pub tolerance: f64,
}

impl Contract {
    /// What its keys and requests are made for. Models that have the same client take one another's.
    ///
    /// It is [`Self::model`], unless the parameters were found for another model.
    #[doc(hidden)]
    pub fn client(&self) -> Fingerprint {
        self.shared.map_or(self.model, |shared| shared.name)
    }

    /// The features in a step.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The [`crate::Model::outputs`] of its model.
    #[doc(hidden)]
    pub fn scores_given(&self) -> usize {
        self.outputs
    }

    /// The length of its inputs.
    pub fn steps(&self) -> Steps {
        self.steps
    }

    /// Whether the error bounds hold for every input, or are estimates from calibration inputs.
    pub fn error_proved(&self) -> bool {
        self.packing.as_ref().is_none_or(|packing| packing.calibration.is_none())
    }

    /// The bound on the error of these scores of an input of so many steps: `bound`, which is one of
    /// the two above, or more if that is an estimate from smaller scores or shorter inputs.
    pub fn error_of(&self, bound: f64, steps: usize, scores: &[f64]) -> f64 {
        let largest = scores.iter().map(|score| score.abs()).fold(0.0, f64::max);
        let calibration = self.packing.as_ref().and_then(|packing| packing.calibration);
        calibration.map_or(bound, |calibration| bound * calibration.growth(steps, largest))
    }

    /// What a user should hear if its modulus is above [`Security::guideline`]. The planner makes no
    /// such plan, but keys may follow a stored one.
    #[doc(hidden)]
    pub fn security_note(&self) -> Option<String> {
        let (ring, bits) = (self.parameters.ring(), self.parameters.log2_modulus());
        let Security { limit, guideline, .. } = Security::of(ring)?;
        (bits > guideline).then(|| {
            format!(
                "this stored {} plan has a modulus of {bits} bits on ring {ring}: within OpenFHE's limit of {limit} \
                 for 128-bit security, but above the {guideline} of the 2024 guideline. For a plan within that, \
                 delete client/plan.json, run `infer plan --write`, and make new keys",
                self.schedule
            )
        })
    }

    /// The width of the scores that the modulus of a lifted plan holds, from the least to the greatest.
    pub(crate) fn score_span(&self) -> f64 {
        let write_scale = self.lifting.map_or(1.0, |lifting| lifting.write_scale);
        self.parameters.modulus() / (self.input_scale * write_scale * self.scale)
    }

    /// The estimated error of the largest score that so many steps can have; 0 if the error is proved.
    pub(crate) fn largest_estimate(&self, steps: usize) -> f64 {
        if self.error_proved() {
            return 0.0;
        }
        self.error_of(self.public_error_bound, steps, &[self.range_at(steps)])
    }

    /// No input of so many steps has a larger score.
    pub(super) fn range_at(&self, steps: usize) -> f64 {
        let short = self.packing.as_ref().filter(|_| steps <= Packing::SHORT);
        short.map_or(self.range, |packing| packing.short_range)
    }

    /// The error bound, over the size of the scores that it was estimated on if those exceed 1.
    pub(crate) fn relative_error(&self) -> f64 {
        let calibration = self.packing.as_ref().and_then(|packing| packing.calibration);
        self.error_bound / calibration.map_or(1.0, |calibration| calibration.score)
    }

    /// The most steps in a request.
    pub(super) fn most_steps(&self) -> usize {
        let packed = self.packing.as_ref().map(|packing| packing.longest);
        self.steps.fixed().or(self.horizon).or(packed).unwrap_or(MAX_STEPS)
    }

    /// Holds a contract from elsewhere to sizes that a client can work with.
    pub(crate) fn check(&self) -> Result<()> {
        let is_scale = |scale: f64| (1.0..=MAX_SCALE).contains(&scale);
        let is_width = |width: usize| (1..=MAX_WIDTH).contains(&width);
        let bounds = [self.error_bound, self.public_error_bound, self.truncation_error];
        let is_packed_stream = self.schedule == Schedule::PackedStream;
        let packed_form = if is_packed_stream { Form::Stepwise } else { Form::Packed };
        let packed = [self.schedule.is_packed(), self.form == packed_form];
        let lifted =
            [self.schedule.is_lifted(), self.form == Form::Lifted, self.parameters.is_linear()];
        let rules = [
            ("schedule", self.schedule != Schedule::Paper && packed == [self.packing.is_some(); 2]),
            ("schedule", lifted == [self.lifting.is_some(); 3]),
            ("scale", is_scale(self.scale) && is_scale(self.input_scale)),
            ("width", is_width(self.width) && is_width(self.outputs)),
            ("steps", (1..=MAX_STEPS).contains(&self.most_steps())),
            ("history", (2..=MAX_HISTORY).contains(&self.history)),
            ("layouts", self.has_sound_layouts()),
            ("keys", self.has_sound_keys()),
            ("digits", self.parameters.digits() > 0 || self.keys.indices().is_empty()),
            ("error bound", bounds.iter().all(|&bound| bound >= 0.0)),
            ("client", self.shared.is_none_or(|shared| shared.tolerance > 0.0)),
            ("packing", self.packing.as_ref().is_none_or(|packing| self.is_sound(packing))),
            ("packing", !is_packed_stream || self.has_one_layout_of_runs()),
            ("lifting", self.lifting.is_none_or(|lifting| self.is_liftable(lifting))),
        ];
        match rules.iter().find(|(_, holds)| !holds) {
            Some((field, _)) => {
                Err(Error::Damaged { what: "plan", cause: format!("invalid {field}") })
            }
            None => Ok(()),
        }
    }

    fn has_sound_layouts(&self) -> bool {
        let slots = self.parameters.slots();
        let allowed = match self.spread {
            true => self.width.max(self.outputs)..=slots,
            false => 1..=slots / DECODED_EXAMPLES,
        };
        let is_sound = |lanes: &usize| lanes.is_power_of_two() && allowed.contains(lanes);
        let needs_none = self.packing.is_some() || self.lifting.is_some();
        self.layouts.is_empty() == needs_none && self.layouts.iter().all(is_sound)
    }

    /// Its lanes hold a step twice over, and all outputs.
    fn has_one_layout_of_runs(&self) -> bool {
        let layouts = self.packing.as_ref().map_or(&[][..], |packing| &packing.layouts);
        let least_lanes = (2 * self.width).max(self.outputs);
        self.steps == Steps::Any
            && matches!(layouts, [only] if only.span == runs::SPAN && only.lanes >= least_lanes)
    }

    /// Only a stream has no longest input.
    fn is_liftable(&self, lifting: Lifting) -> bool {
        let (is_stream, longest) = (self.schedule.is_stream(), self.steps.fixed().or(self.horizon));
        !self.spread
            && longest.is_none() == is_stream
            && lifting.is_sound(&self.parameters, is_stream)
    }

    fn has_sound_keys(&self) -> bool {
        let KeyList { rotations, limbs, .. } = &self.keys;
        let (slots, primes) = (self.parameters.slots(), self.parameters.primes().len());
        let cut = if self.packing.is_some() { self.keys.indices() } else { Vec::new() };
        rotations.len() <= MAX_ROTATIONS
            && rotations.iter().all(|rotation| (1..slots).contains(rotation))
            && limbs.keys().eq(&cut)
            && limbs.values().all(|limbs| (1..=primes).contains(limbs))
    }

    fn is_sound(&self, packing: &Packing) -> bool {
        let Packing { weight_scale, short_range, queries, layouts, calibration, .. } = packing;
        let steps = self.most_steps();
        let least_span = if queries.is_some() { steps.next_power_of_two() } else { 1 };
        let fits = |&Layout { lanes, span, .. }: &Layout| {
            lanes.is_power_of_two()
                && span.is_power_of_two()
                && span >= least_span
                && lanes.saturating_mul(span) <= self.parameters.slots()
        };
        !self.spread
            && self.horizon.is_none()
            && (1.0..=MAX_SCALE).contains(weight_scale)
            && (1.0..=self.range).contains(short_range)
            && queries
                .is_none_or(|queries| self.steps != Steps::Any && (1..=steps).contains(&queries))
            && !layouts.is_empty()
            && layouts.iter().all(fits)
            && calibration
                .is_none_or(|calibration| calibration.score >= 1.0 && calibration.steps > 0)
    }
}
