//! The half of a plan that a client sees.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{Form, Schedule};
use crate::model::Steps;
use crate::{Error, Fingerprint, Parameters, Result, wire};

const MAX_ROTATIONS: usize = 256;
/// The limit on a width, and on the scores of a model.
const MAX_WIDTH: usize = 1 << 16;
pub(super) const MAX_STEPS: usize = 1 << 24;

/// The evaluation keys that a circuit needs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KeyList {
    /// Whether products are relinearised.
    pub relinearization: bool,
    /// The rotations, in slots.
    pub rotations: BTreeSet<usize>,
}

impl KeyList {
    /// Each key by its rotation, with 0 for relinearisation.
    #[doc(hidden)]
    pub fn indices(&self) -> Vec<usize> {
        self.relinearization
            .then_some(0)
            .into_iter()
            .chain(self.rotations.iter().copied())
            .collect()
    }
}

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
    /// Ten deviations of a score's noise on the worst input, plus the truncation error.
    pub error_bound: f64,
    /// The same under public-key encryption.
    pub public_error_bound: f64,
    /// The most that forgetting old steps can change a score.
    pub truncation_error: f64,
    pub(crate) scale: f64,
    pub(crate) width: usize,
    pub(crate) outputs: usize,
    pub(crate) steps: Steps,
    /// A folded circuit reads only this many last steps of a longer input.
    pub(crate) horizon: Option<usize>,
    /// The accumulators that a stepwise circuit keeps of each track.
    pub(crate) history: usize,
    /// The lane counts on offer, widest first.
    pub(crate) layouts: Vec<usize>,
    /// Whether it is for a language model, whose logits lie in the lanes of one ciphertext.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) language: bool,
}

impl Contract {
    /// The features in a step.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The size of an evaluation key.
    pub fn eval_key_bytes(&self) -> usize {
        wire::EvalKey::size(&self.parameters, self.keys.indices().len())
    }

    /// The most steps that one run of its circuit takes.
    pub(super) fn longest(&self) -> usize {
        self.steps.fixed().or(self.horizon).unwrap_or(1)
    }

    /// Holds a contract from elsewhere to sizes that a client can work with.
    pub(super) fn check(&self) -> Result<()> {
        let slots = self.parameters.slots();
        let steps = self.longest();
        let bounds = [self.error_bound, self.public_error_bound, self.truncation_error];
        let lanes =
            if self.language { self.width.max(self.outputs)..=slots } else { 1..=slots / 8 };
        let rules = [
            ("schedule", self.schedule != Schedule::Paper),
            (
                "scale",
                [self.scale, self.input_scale]
                    .iter()
                    .all(|scale| (1.0..=2f64.powi(60)).contains(scale)),
            ),
            (
                "width",
                (1..=MAX_WIDTH).contains(&self.width) && (1..=MAX_WIDTH).contains(&self.outputs),
            ),
            ("steps", (1..=MAX_STEPS).contains(&steps) && (2..=16).contains(&self.history)),
            (
                "layouts",
                !self.layouts.is_empty()
                    && self.layouts.iter().all(|&l| l.is_power_of_two() && lanes.contains(&l)),
            ),
            (
                "keys",
                self.keys.rotations.len() <= MAX_ROTATIONS
                    && self.keys.rotations.iter().all(|r| (1..slots).contains(r)),
            ),
            ("digits", self.parameters.digits() > 0 || self.keys.indices().is_empty()),
            ("error bound", bounds.iter().all(|&bound| bound >= 0.0)),
        ];
        match rules.iter().find(|(_, holds)| !holds) {
            Some((field, _)) => {
                Err(Error::Damaged { what: "plan", cause: format!("invalid {field}") })
            }
            None => Ok(()),
        }
    }
}
