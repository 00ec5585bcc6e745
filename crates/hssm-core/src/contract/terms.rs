//! The half of a plan that a client sees.

use hssm_ckks::{Parameters, Security};
use serde::{Deserialize, Serialize};

use super::keys::KeyList;
use super::lifting::Lifting;
use super::packing::Packing;
use super::schedule::{Form, Schedule};
use crate::Fingerprint;
use crate::steps::Steps;

/// The most steps in any request.
pub(super) const MAX_STEPS: usize = 1 << 24;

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

    /// Whether the error bounds hold for every input in [-1, 1].
    ///
    /// If not, as on many packed plans, they are estimates: 16 times the root mean square of the error
    /// that a simulation finds on hard inputs. An input that drives the model's inner values far above
    /// the simulated ones can exceed that. For a proved bound, ask for [`Schedule::Levelled`].
    pub fn error_proved(&self) -> bool {
        self.packing.as_ref().is_none_or(|packing| packing.calibration.is_none())
    }

    /// The bound on the error of one example's `scores`, if it has so many `steps`.
    ///
    /// `bound` is [`Self::error_bound`] or [`Self::public_error_bound`], and is the answer if it is proved.
    /// An estimate grows in proportion for a larger score than the simulated inputs typically had, or for a
    /// longer input, up to the steps that the model remembers.
    pub fn error_of(&self, bound: f64, steps: usize, scores: &[f64]) -> f64 {
        let largest = scores.iter().map(|score| score.abs()).fold(0.0, f64::max);
        let calibration = self.packing.as_ref().and_then(|packing| packing.calibration);
        calibration.map_or(bound, |calibration| bound * calibration.growth(steps, largest))
    }

    /// What a user should hear if its modulus is above the 2024 guideline. The planner makes no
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
}
