//! What all searches share: tracing a candidate, and making its contract.

use crate::circuit::{Circuit, Grid, Outline, Setting, Sizing};
use crate::contract::{Contract, Form, KeyList, Packing, Schedule};
use crate::model::Model;
use crate::plan::candidate::Candidate;
use crate::plan::stages::{Errors, Stages, depth};
use crate::{Error, Result};

/// The error of a score that every search aims for.
pub(in crate::plan) const TOLERANCE: f64 = 1e-3;
/// Accepted only when the primes can grow no further.
pub(super) const LOOSE_TOLERANCE: f64 = 0.05;
/// CKKS noise has heavier tails than a Gaussian, and decoding adds its own.
pub(super) const DEVIATIONS: f64 = 10.0;
/// Layouts that keep more bytes of ciphertexts alive are not offered.
const MEMORY: usize = 512 << 20;
/// The most digits that FIDESlib takes.
pub(super) const MAX_DIGITS: usize = 8;

/// A circuit in search of its parameters.
pub(super) struct Draft<'a> {
    pub model: &'a Model,
    pub schedule: Schedule,
    pub circuit: &'a dyn Circuit,
    pub outline: Outline,
}

/// What holds for a candidate, over some of its layouts.
#[derive(Clone, Debug, Default)]
pub(super) struct Findings {
    pub layouts: Vec<usize>,
    pub keys: KeyList,
    pub depth: usize,
    pub range: f64,
    pub error_bound: f64,
    pub public_error_bound: f64,
    pub truncation_error: f64,
    /// By how many bits the modulus is too small.
    pub missing_bits: u32,
}

impl Draft<'_> {
    /// The levels that the circuit needs, if each takes a prime.
    pub(super) fn levels_needed(&self) -> usize {
        depth(&self.circuit.programs(Setting::dry_run(&self.outline)))
    }

    /// The programs of one layout with a ciphertext for each step, at the longest input.
    pub(super) fn stages(&self, candidate: &Candidate, lanes: usize) -> Result<Stages> {
        Stages::new(self.circuit, candidate, Grid { lanes, span: 1 }, self.outline.longest())
    }

    /// Traces these layouts, widest first, up to one that takes too much memory.
    pub(super) fn assess(&self, candidate: &Candidate, layouts: &[usize]) -> Result<Findings> {
        self.assess_within(candidate, layouts, MEMORY)
    }

    /// As [`Self::assess`], with another limit on the bytes of a layout.
    pub(super) fn assess_within(
        &self,
        candidate: &Candidate,
        layouts: &[usize],
        memory: usize,
    ) -> Result<Findings> {
        let mut found = Findings::default();
        for &lanes in layouts {
            let stages = self.stages(candidate, lanes)?;
            if !found.layouts.is_empty() && stages.memory() > memory {
                break;
            }
            let secret = stages.trace(Errors::Noise { public_key: false })?;
            let public = stages.trace(Errors::Noise { public_key: true })?;
            let truncation = match self.outline.sizing {
                Sizing::OnePass { truncation_error, .. } => truncation_error,
                _ if self.outline.form == Form::Stepwise => {
                    stages.trace(Errors::Truncation)?.deviation
                }
                _ => 0.0,
            };

            found.layouts.push(lanes);
            found.keys.extend(&stages.keys(self.schedule.capacity(&candidate.parameters, lanes)));
            found.depth = stages.output().dropped;
            found.range = found.range.max(secret.range);
            found.truncation_error = found.truncation_error.max(truncation);
            found.error_bound = found.error_bound.max(DEVIATIONS * secret.deviation + truncation);
            found.public_error_bound =
                found.public_error_bound.max(DEVIATIONS * public.deviation + truncation);
            found.missing_bits = found.missing_bits.max(secret.missing_bits);
        }
        Ok(found)
    }

    pub(super) fn contract(
        &self,
        candidate: Candidate,
        found: Findings,
        packing: Option<Packing>,
    ) -> Contract {
        Contract {
            model: self.model.fingerprint(),
            schedule: self.schedule,
            form: self.outline.form,
            parameters: candidate.parameters,
            input_scale: candidate.input_scale,
            keys: found.keys,
            depth: found.depth,
            range: found.range,
            error_bound: found.error_bound,
            public_error_bound: found.public_error_bound,
            truncation_error: found.truncation_error,
            scale: candidate.scale,
            width: self.model.width(),
            outputs: self.model.outputs(),
            steps: self.outline.steps,
            horizon: self.outline.horizon,
            history: candidate.history,
            layouts: found.layouts,
            spread: self.outline.spread,
            packing,
            lifting: None,
            shared: None,
        }
    }

    /// Lane counts from the one that holds the widest vector down to one, each `ratio` times the next.
    pub(super) fn layouts(&self, ring: usize, ratio: usize) -> Vec<usize> {
        // Decoding needs eight examples to a ciphertext.
        let widest = self.outline.lanes.next_power_of_two().min(ring / 16);
        std::iter::successors(Some(widest), |&lanes| (lanes > 1).then(|| lanes.div_ceil(ratio)))
            .collect()
    }
}

impl Findings {
    pub(super) fn imprecise(&self) -> Error {
        Error::Imprecise { range: self.range, error: self.error_bound, limit: LOOSE_TOLERANCE }
    }
}
