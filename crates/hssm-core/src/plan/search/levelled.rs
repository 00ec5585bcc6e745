//! Parameters with a prime for each level.

use hssm_ckks::{Parameters, Security};

use super::draft::{Draft, Findings, LOOSE_TOLERANCE, MAX_DIGITS, TOLERANCE};
use crate::contract::{Contract, Form};
use crate::plan::candidate::{Candidate, HISTORY};
use crate::{Error, Result};

const PRIME_BITS: u32 = Parameters::PRIME_BITS;
const MIN_SCALE_BITS: u32 = 30;
const MAX_SCALE_BITS: u32 = PRIME_BITS - 1;
/// The scale of a circuit whose error is measured and not proved.
const UNPROVED_SCALE_BITS: u32 = 40;
/// The first guess at the bits that a score needs above its scale.
const RANGE_BITS: u32 = 4;
/// A larger first level lets inputs be encrypted at a scale that buries the noise of rotating them.
const FIRST_LEVEL_BONUS_BITS: u32 = 10;
const INPUT_BONUS_BITS: u32 = 5;
/// Fewer digits would need more special primes than the smaller ring saves.
const MIN_DIGITS: usize = 3;
const MAX_HISTORY: usize = 8;
const PAPER_SCALE: f64 = (1u64 << 50) as f64;

/// The bits of a chain of primes.
#[derive(Clone, Copy)]
struct Sizes {
    levels: usize,
    /// Of each level but the first.
    scale: u32,
    first: u32,
    /// Of the primes that a score ends on.
    base: u32,
}

impl Draft<'_> {
    /// Takes the paper's parameters as they are, if they hold the circuit.
    pub(super) fn paper(&self) -> Result<Contract> {
        let candidate = Candidate::new(Parameters::paper(), PAPER_SCALE, PAPER_SCALE);
        let (levels, held) = (self.levels_needed(), candidate.parameters.primes().len() - 1);
        if levels > held {
            return Err(Error::Unsupported(format!(
                "the model needs {levels} levels, and the paper's profile has {held}"
            )));
        }
        let found = self.assess(&candidate, &[self.outline.lanes.next_power_of_two()])?;
        if found.missing_bits > 0 || found.error_bound > LOOSE_TOLERANCE {
            return Err(found.imprecise());
        }
        Ok(self.contract(candidate, found, None))
    }

    /// On each ring in turn, grows the scale until the noise is small and the base until the values fit.
    pub(super) fn levels(&self) -> Result<Contract> {
        let (levels, mut history) = (self.levels_needed(), HISTORY);
        let least = Sizes::new(levels, MIN_SCALE_BITS, MIN_SCALE_BITS + RANGE_BITS);
        let mut sizes = least;
        for security in Security::rings() {
            // The widest layout is quick to trace and mostly the worst; the others follow once it passes.
            let (layouts, mut traced) = (self.layouts(security.ring, 4), 1);
            sizes = least;
            while let Some(candidate) = sizes.candidate(security) {
                let candidate = Candidate { history, ..candidate };
                let found = self.assess(&candidate, &layouts[..traced])?;

                // Anyone with the public key may feed a stream.
                let is_stream = self.outline.form == Form::Stepwise;
                let error = if is_stream { found.public_error_bound } else { found.error_bound };
                if !found.range.is_finite() || !error.is_finite() {
                    return Err(found.imprecise());
                } else if forgets_too_much(&found, history) {
                    history += 1;
                } else if error > TOLERANCE && sizes.scale < MAX_SCALE_BITS {
                    let more = ((error / TOLERANCE).log2().ceil() as u32)
                        .min(MAX_SCALE_BITS - sizes.scale);
                    sizes = Sizes::new(levels, sizes.scale + more, sizes.base + more);
                } else if error > LOOSE_TOLERANCE {
                    return Err(found.imprecise());
                } else if found.missing_bits > 0 {
                    sizes.base += found.missing_bits;
                } else if traced < layouts.len() {
                    traced = layouts.len();
                } else {
                    return Ok(self.contract(candidate, found, None));
                }
            }
        }
        Err(too_deep(levels, sizes.least_bits()))
    }

    /// Traces all of a client's layouts on its primes. Only the history is the model's to choose.
    pub(super) fn levels_on(&self, client: &Contract) -> Result<(Candidate, Findings)> {
        let mut candidate = Candidate { history: HISTORY, ..Candidate::of(client) };
        loop {
            let found = self.assess_within(&candidate, &client.layouts, usize::MAX)?;
            if !forgets_too_much(&found, candidate.history) {
                return Ok((candidate, found));
            }
            candidate.history += 1;
        }
    }

    /// On each ring in turn, grows the base until the values fit.
    pub(super) fn range_only(&self) -> Result<Contract> {
        let (levels, lanes) = (self.levels_needed(), self.outline.lanes.next_power_of_two());
        let scale = UNPROVED_SCALE_BITS;
        let mut sizes = Sizes { levels, scale, first: scale, base: scale + RANGE_BITS };
        for security in Security::rings().filter(|security| lanes <= security.ring / 2) {
            while let Some(candidate) = sizes.candidate(security) {
                let found = self.assess(&candidate, &[lanes])?;
                if !found.public_error_bound.is_finite() {
                    return Err(found.imprecise());
                } else if found.missing_bits == 0 {
                    return Ok(self.contract(candidate, found, None));
                }
                sizes.base += found.missing_bits;
            }
        }
        Err(too_deep(levels, sizes.least_bits()))
    }
}

impl Sizes {
    fn new(levels: usize, scale: u32, base: u32) -> Self {
        Self { levels, scale, first: PRIME_BITS.min(scale + FIRST_LEVEL_BONUS_BITS), base }
    }

    /// With one special prime.
    fn least_bits(self) -> u32 {
        let levels = (self.levels as u32).saturating_mul(self.scale);
        levels.saturating_add(self.base).saturating_add(PRIME_BITS)
    }

    /// The primes of these sizes with the fewest digits that keep the ring within the 2024 guideline, if any.
    fn candidate(self, security: Security) -> Option<Candidate> {
        if self.least_bits() > security.guideline {
            return None;
        }
        let base_primes = self.base.div_ceil(PRIME_BITS);
        let mut sizes =
            vec![self.base.div_ceil(base_primes).max(MIN_SCALE_BITS); base_primes as usize];
        sizes.extend(std::iter::repeat_n(self.scale, self.levels - 1));
        sizes.push(self.first);

        let parameters = (MIN_DIGITS.min(sizes.len())..=MAX_DIGITS)
            .filter_map(|digits| Parameters::generate(security.ring, &sizes, digits).ok())
            .find(|parameters| parameters.log2_modulus() <= security.guideline)?;
        let input_bits = (self.scale + self.first) / 2 + INPUT_BONUS_BITS;
        Some(Candidate::new(parameters, f64::from(self.scale).exp2(), f64::from(input_bits).exp2()))
    }
}

/// Whether a stream should keep another accumulator of each track.
fn forgets_too_much(found: &Findings, history: usize) -> bool {
    found.truncation_error > TOLERANCE / 4.0 && history < MAX_HISTORY
}

pub(super) fn too_deep(levels: usize, bits: u32) -> Error {
    let Security { ring, limit, .. } = Security::largest();
    Error::TooDeep { levels, bits: bits.max(limit + 1), ring, limit }
}
