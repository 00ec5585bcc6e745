//! What a contract from a file or a server must satisfy before anything is sized by it.

use super::keys::KeyList;
use super::lifting::Lifting;
use super::packing::{Layout, Packing};
use super::runs;
use super::schedule::{Form, Schedule};
use super::terms::{Contract, MAX_STEPS};
use crate::steps::Steps;
use crate::{Error, Result};

const MAX_ROTATIONS: usize = 256;
/// The limit on a width, and on the scores of a model.
const MAX_WIDTH: usize = 1 << 16;
const MAX_SCALE: f64 = (1u64 << 60) as f64;
const MAX_HISTORY: usize = 16;
/// Decoding tells noise from the imaginary parts of this many examples.
const DECODED_EXAMPLES: usize = 8;

impl Contract {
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
