//! The search for the smallest secure parameters that hold a model.

use std::sync::Arc;

use super::compiled::{Compiled, Errors, depth};
use super::draft::{FORGOTTEN, draft, dry_run};
use super::{Contract, Form, KeyList, Plan, Schedule, Shape};
use crate::model::Folding;
use crate::parameters::{PRIME_BITS, QUIETING_BITS, RINGS, log2_product};
use crate::{Error, Model, Parameters, Result};

const TOLERANCE: f64 = 1e-3;
/// Accepted only when the primes can grow no further.
const LOOSE_TOLERANCE: f64 = 0.05;
/// CKKS noise has heavier tails than a Gaussian, and decoding adds its own.
const DEVIATIONS: f64 = 10.0;
/// Layouts that keep more bytes of ciphertexts alive are not offered.
const MEMORY: usize = 512 << 20;
const MIN_SCALE_BITS: u32 = 30;
const MAX_SCALE_BITS: u32 = PRIME_BITS - 1;
/// The worst case of a language model lies so far from any text that no primes bound its error
/// usefully. Its range is proved all the same, and its error is measured at this scale.
const LANGUAGE_SCALE_BITS: u32 = 40;
/// The most digits that FIDESlib takes.
const MAX_DIGITS: usize = 8;

pub(super) fn plan(model: Arc<Model>, schedule: Schedule) -> Result<Plan> {
    let mut plan = Plan { contract: draft(&model, schedule)?, model };
    match (schedule, plan.contract.form) {
        (Schedule::Paper, _) => plan.paper()?,
        (_, Form::Folded) => plan.folded()?,
        _ if plan.contract.language => plan.language()?,
        _ => plan.levelled()?,
    }
    Ok(plan)
}

impl Plan {
    fn paper(&mut self) -> Result<()> {
        let (levels, held) = (self.dry_depth(), self.contract.parameters.primes().len() - 1);
        if levels > held {
            return Err(Error::Unsupported(format!(
                "the model needs {levels} levels, and the paper's profile has {held}"
            )));
        }
        let missing_bits = self.assess(1)?;
        if missing_bits == 0 && self.contract.error_bound <= LOOSE_TOLERANCE {
            Ok(())
        } else {
            Err(self.imprecise())
        }
    }

    /// Takes the fewest full-size primes that are precise enough, and spreads their bits over the
    /// inputs' powers and the weights.
    fn folded(&mut self) -> Result<()> {
        let degree = Folding::of(&self.model).map_or(1, |folding| folding.degree()) as f64;
        let values = self.contract.longest() * self.contract.width;
        for (ring, count) in [(4096, 2), (8192, 3), (8192, 4), (16384, 5), (16384, 6)] {
            let size = PRIME_BITS.min((limit(ring) - QUIETING_BITS) / count);
            self.contract.parameters = Parameters::generate(ring, &vec![size; count as usize], 0)?;
            self.contract.layouts = layouts(values, ring, 2);
            (self.contract.scale, self.contract.input_scale) = (1.0, 1.0);
            let range = self.widest()?.trace(Errors::None)?.range;
            let room =
                log2_product(self.contract.parameters.primes()) - range.max(1.0).log2() - 2.0;
            // A fresh ciphertext is noisier than an encoded weight, so it gets a little more.
            let input_bits = ((room + 2.0) / (degree + 1.0)).min(56.0);
            let weight_bits = (room - degree * input_bits).min(56.0);
            if weight_bits.is_nan() || weight_bits < 1.0 {
                self.contract.range = range;
                self.contract.error_bound = f64::INFINITY;
                continue;
            }
            (self.contract.scale, self.contract.input_scale) =
                (weight_bits.exp2(), input_bits.exp2());
            // Narrower layouts only round their weights less.
            if self.assess(1)? == 0 && self.contract.error_bound <= TOLERANCE {
                return Ok(());
            }
        }
        Err(self.imprecise())
    }

    /// On each ring in turn, grows the scale until the noise is small and the base until the values fit.
    fn levelled(&mut self) -> Result<()> {
        let levels = self.dry_depth();
        let mut bits = 0;
        for (ring, _) in RINGS {
            let (mut scale, mut base) = (MIN_SCALE_BITS, MIN_SCALE_BITS + 4);
            self.contract.layouts = layouts(self.model.lanes(), ring, 4);
            // The widest layout is quick to trace and mostly the worst; the others follow once it passes.
            let mut traced = 1;
            loop {
                bits = (levels as u32)
                    .saturating_mul(scale)
                    .saturating_add(base)
                    .saturating_add(PRIME_BITS);
                if bits > limit(ring) || !self.fit(ring, levels, scale, base) {
                    break;
                }
                let missing_bits = self.assess(traced)?;
                let Contract { range, error_bound, public_error_bound, truncation_error, .. } =
                    self.contract;
                let error = if self.contract.form == Form::Stepwise {
                    public_error_bound
                } else {
                    error_bound
                };
                if !range.is_finite() || !error.is_finite() {
                    return Err(self.imprecise());
                } else if truncation_error > TOLERANCE / 4.0 && self.contract.history < 8 {
                    self.contract.history += 1;
                } else if error > TOLERANCE && scale < MAX_SCALE_BITS {
                    let more =
                        ((error / TOLERANCE).log2().ceil() as u32).min(MAX_SCALE_BITS - scale);
                    (scale, base) = (scale + more, base + more);
                } else if error > LOOSE_TOLERANCE {
                    return Err(self.imprecise());
                } else if missing_bits > 0 {
                    base += missing_bits;
                } else if traced < self.contract.layouts.len() {
                    traced = usize::MAX;
                } else {
                    return Ok(());
                }
            }
        }
        let (ring, limit) = RINGS[RINGS.len() - 1];
        Err(Error::TooDeep { levels, bits: bits.max(limit + 1), ring, limit })
    }

    /// On each ring in turn, grows the base until the values fit.
    fn language(&mut self) -> Result<()> {
        let (levels, scale, lanes) =
            (self.dry_depth(), LANGUAGE_SCALE_BITS, self.contract.layouts[0]);
        let mut base = scale + 4;
        for (ring, _) in RINGS.into_iter().filter(|&(ring, _)| lanes <= ring / 2) {
            while base < limit(ring) && self.fit(ring, levels, scale, base) {
                match self.assess(1)? {
                    _ if !self.contract.public_error_bound.is_finite() => {
                        return Err(self.imprecise());
                    }
                    0 => return Ok(()),
                    missing_bits => base += missing_bits,
                }
            }
        }
        let (ring, limit) = RINGS[RINGS.len() - 1];
        let bits = (levels as u32 * scale + base + PRIME_BITS).max(limit + 1);
        Err(Error::TooDeep { levels, bits, ring, limit })
    }

    /// Takes the primes for these sizes with the fewest digits that the ring allows, if any.
    fn fit(&mut self, ring: usize, levels: usize, scale: u32, base: u32) -> bool {
        let count = base.div_ceil(PRIME_BITS);
        let mut sizes = vec![base.div_ceil(count).max(MIN_SCALE_BITS); count as usize];
        sizes.extend(std::iter::repeat_n(scale, levels - 1));
        // A larger first level lets inputs be encrypted at a scale that buries the noise of rotating them.
        let first = if self.contract.language { scale } else { PRIME_BITS.min(scale + 10) };
        sizes.push(first);
        let secure = (3.min(sizes.len())..=MAX_DIGITS)
            .find_map(|digits| Parameters::generate(ring, &sizes, digits).ok());
        secure.is_some_and(|parameters| {
            self.contract.parameters = parameters;
            self.contract.scale = f64::from(scale).exp2();
            self.contract.input_scale = f64::from((scale + first) / 2 + 5).exp2();
            true
        })
    }

    /// Traces the `count` widest layouts into the contract, and gives the bits that the modulus lacks.
    fn assess(&mut self, count: usize) -> Result<u32> {
        let mut next = Contract {
            range: 0.0,
            error_bound: 0.0,
            public_error_bound: 0.0,
            truncation_error: 0.0,
            ..self.contract.clone()
        };
        next.keys = KeyList::default();
        let mut missing_bits = 0;
        for (index, &lanes) in self.contract.layouts.iter().enumerate().take(count) {
            let compiled =
                Compiled::new(self, Shape { examples: 1, lanes, steps: self.contract.longest() })?;
            if index > 0 && compiled.memory() > MEMORY {
                next.layouts.truncate(index);
                break;
            }
            let [secret, public] =
                [false, true].map(|public_key| compiled.trace(Errors::Noise { public_key }));
            let (secret, public) = (secret?, public?);
            let truncation = match (next.form, next.horizon) {
                (Form::Stepwise, _) => compiled.trace(Errors::Truncation)?.deviation,
                (_, Some(_)) => {
                    Folding::of(&self.model).map_or(0.0, |folding| folding.unfolded_range())
                        * FORGOTTEN
                }
                _ => 0.0,
            };
            next.range = next.range.max(secret.range);
            next.truncation_error = next.truncation_error.max(truncation);
            next.error_bound = next.error_bound.max(DEVIATIONS * secret.deviation + truncation);
            next.public_error_bound =
                next.public_error_bound.max(DEVIATIONS * public.deviation + truncation);
            next.depth = compiled.output().dropped;
            let keys = compiled.keys();
            next.keys.relinearization |= keys.relinearization;
            next.keys.rotations.extend(keys.rotations);
            missing_bits = missing_bits.max(secret.missing_bits);
        }
        self.contract = next;
        Ok(missing_bits)
    }

    fn widest(&self) -> Result<Compiled> {
        Compiled::new(
            self,
            Shape { examples: 1, lanes: self.contract.layouts[0], steps: self.contract.longest() },
        )
    }

    fn dry_depth(&self) -> usize {
        depth(&dry_run(&self.model, &self.contract))
    }

    fn imprecise(&self) -> Error {
        Error::Imprecise {
            range: self.contract.range,
            error: self.contract.error_bound,
            limit: LOOSE_TOLERANCE,
        }
    }
}

fn limit(ring: usize) -> u32 {
    RINGS.iter().find(|&&(size, _)| size == ring).map_or(0, |&(_, limit)| limit)
}

/// Lane counts from the one that holds `values` down to one. Decoding needs eight examples to a ciphertext.
fn layouts(values: usize, ring: usize, ratio: usize) -> Vec<usize> {
    let widest = values.next_power_of_two().min(ring / 16);
    std::iter::successors(Some(widest), |&lanes| (lanes > 1).then(|| lanes.div_ceil(ratio)))
        .collect()
}
