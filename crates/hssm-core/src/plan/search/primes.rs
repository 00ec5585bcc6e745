//! The primes of a packed circuit, for given scales.

use hssm_ckks::{Parameters, Security};

use super::draft::MAX_DIGITS;
use super::levelled::too_deep;
use crate::Result;
use crate::circuit::{Circuit, Debt, Grid, Needs, REPLY_NOISE, rescale_noise};
use crate::contract::RANGE_MARGIN;
use crate::plan::candidate::{Candidate, PackedScales};

const PRIME_BITS: u32 = Parameters::PRIME_BITS;
/// The largest ring has few primes that are smaller.
const MIN_PRIME_BITS: u32 = 26;
/// FIDESlib takes no smaller ring.
const MIN_RING: usize = 8192;
/// Inputs are rotated as they come, so they start this many bits above the scale.
const INPUT_BONUS_BITS: u32 = 2;
/// The readout's weights meet each value once, and not a whole row of a map, so fewer bits will do.
const READOUT_DISCOUNT_BITS: f64 = 4.0;
/// A scalar is rounded so much less than a polynomial that one row counts as this many.
const ROWS_OF_SCALARS: usize = 8;
/// Special primes that exceed a digit by this many bits bury the noise of the keys.
const SPECIAL_BONUS_BITS: u32 = 6;

/// The bits of the scale that values rest at, and of that of weights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Scales {
    pub value: u32,
    pub weight: u32,
}

impl Scales {
    /// The smallest ring that holds a circuit at these scales, within the 2024 guideline.
    pub(super) fn candidate(self, circuit: &dyn Circuit, needs: &Needs) -> Result<Candidate> {
        let mut sizes = Vec::new();
        for security in Security::rings().filter(|security| security.ring >= MIN_RING) {
            let grids = circuit.grids(security.ring / 2);
            if grids.is_empty() {
                continue;
            }
            sizes = match needs.ends_in_product {
                true => self.product_base(needs, grids[0], security.ring / 2),
                false => self.base(needs, &grids, security.ring / 2),
            };
            sizes.extend(needs.debts.iter().rev().flat_map(|&debt| self.repayment(debt)));

            if let Some(parameters) = cheapest_digits(security, &sizes) {
                let [scale, input_scale, weight_scale] =
                    [self.value, self.value + INPUT_BONUS_BITS, self.weight]
                        .map(|bits| f64::from(bits).exp2());
                let packed = PackedScales {
                    weight_scale,
                    range: needs.range,
                    short_range: needs.short_range,
                };
                return Ok(Candidate {
                    packed: Some(packed),
                    ..Candidate::new(parameters, scale, input_scale)
                });
            }
        }
        Err(too_deep(sizes.len().saturating_sub(1), sizes.iter().sum()))
    }

    /// The primes that the last product lies on. The first of them hold the reply to a single short query.
    fn base(self, needs: &Needs, grids: &[Grid], slots: usize) -> Vec<u32> {
        let rows = |grid: &Grid| grid.lanes * grid.span;
        let examples = (slots / rows(&grids[0])) as f64;
        let rounding = rescale_noise(slots) * examples.sqrt();
        let mut sizes =
            split((RANGE_MARGIN * needs.short_range * rounding / REPLY_NOISE).log2().ceil() as u32);

        // A coefficient holds the mean of the rows, so the layout with the fewest needs the most room.
        let counted = |grid: &Grid| if rows(grid) == 1 { ROWS_OF_SCALARS } else { rows(grid) };
        let fewest = grids.iter().map(counted).min().unwrap_or(1) as f64;
        let scale_bits = f64::from(2 * self.value + self.weight) - READOUT_DISCOUNT_BITS;
        let all = (scale_bits + (RANGE_MARGIN * needs.range / fewest).log2()).ceil() as u32;
        sizes.extend(split(all.saturating_sub(sizes.iter().sum())));
        sizes
    }

    /// As [`Self::base`], where the lanes of the last product are the reply.
    fn product_base(self, needs: &Needs, Grid { lanes, span }: Grid, slots: usize) -> Vec<u32> {
        // A coefficient holds the mean of the lanes.
        let room = RANGE_MARGIN * needs.range / lanes as f64;
        let rounding = rescale_noise(slots) * (slots as f64 / span as f64).sqrt();
        let mut sizes = split((room * rounding / REPLY_NOISE).log2().ceil() as u32);

        let all = (f64::from(2 * self.value) + room.log2()).ceil() as u32;
        sizes.extend(split(all.saturating_sub(sizes.iter().sum())));
        sizes
    }

    /// The primes that take a debt off the scale, the last of which is dropped first.
    fn repayment(self, Debt { product, weights }: Debt) -> Vec<u32> {
        let weight_bits = weights * self.weight;
        if !product {
            return split(weight_bits + INPUT_BONUS_BITS);
        }

        // Repaying the product at once lets the maps after it run on a limb less, if that takes no more primes.
        let (together, mut apart) = (split(self.value + weight_bits), split(weight_bits));
        apart.push(self.value);
        if apart.len() <= together.len() { apart } else { together }
    }
}

/// The fewest primes with so many bits together, of nearly equal size.
fn split(bits: u32) -> Vec<u32> {
    let count = bits.div_ceil(PRIME_BITS);
    (0..count).map(|at| ((bits + at) / count).max(MIN_PRIME_BITS)).collect()
}

/// These primes with the digits that switch keys fastest, if the ring has room for any.
fn cheapest_digits(security: Security, sizes: &[u32]) -> Option<Parameters> {
    let room = security.guideline.checked_sub(sizes.iter().sum())?;
    let with_digits = |digits: usize| {
        let largest: u32 =
            sizes.chunks(sizes.len().div_ceil(digits)).map(|digit| digit.iter().sum()).max()?;
        let count = largest.div_ceil(PRIME_BITS);
        let special_bits =
            (largest + SPECIAL_BONUS_BITS).div_ceil(count).min(PRIME_BITS).min(room / count);
        let parameters =
            Parameters::generate_with_special(security.ring, sizes, digits, special_bits).ok()?;
        (parameters.log2_modulus() <= security.guideline).then_some(parameters)
    };

    // A switch transforms each limb once for each digit, and once for each part of its result.
    let transforms =
        |parameters: &Parameters| parameters.all_primes().count() * (parameters.digits() + 2);
    (1..=MAX_DIGITS).filter_map(with_digits).min_by_key(transforms)
}
