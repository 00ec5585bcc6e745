//! Parameters for one pass of polynomials, which switches no key.

use hssm_ckks::{Parameters, Security};

use super::draft::{Draft, Findings, TOLERANCE};
use crate::Result;
use crate::backends::log2_product;
use crate::contract::Contract;
use crate::plan::candidate::Candidate;
use crate::plan::stages::Errors;

/// A ring and a number of primes.
struct Size {
    ring: usize,
    primes: u32,
}

/// From the cheapest up. Each ring takes as many primes as leave them of 44 bits or more.
const SIZES: [Size; 5] = [
    Size { ring: 4096, primes: 2 },
    Size { ring: 8192, primes: 3 },
    Size { ring: 8192, primes: 4 },
    Size { ring: 16384, primes: 5 },
    Size { ring: 16384, primes: 6 },
];

/// The bits above the largest score: one for its sign, and one to spare.
const HEADROOM_BITS: f64 = 2.0;
/// A fresh ciphertext is noisier than an encoded weight, so inputs share this many bits more.
const INPUT_BONUS_BITS: f64 = 2.0;
/// Scaled values stay within 64-bit integers.
const MAX_SCALE_BITS: f64 = 56.0;

impl Draft<'_> {
    /// Takes the fewest primes that are precise enough, and spreads their bits over the `degree`
    /// powers of the inputs and the weights.
    pub(super) fn one_pass(&self, degree: usize) -> Result<Contract> {
        let (degree, mut found) = (degree as f64, Findings::default());
        for Size { ring, primes } in SIZES {
            let limit = Security::of(ring).map_or(0, |security| security.guideline);
            let size = Parameters::PRIME_BITS.min((limit - Parameters::QUIETING_BITS) / primes);
            let parameters = Parameters::generate(ring, &vec![size; primes as usize], 0)?;
            let layouts = self.layouts(ring, 2);

            let range = self.range(&parameters, layouts[0])?;
            let room = room(&parameters, range);
            let input_bits = ((room + INPUT_BONUS_BITS) / (degree + 1.0)).min(MAX_SCALE_BITS);
            let weight_bits = (room - degree * input_bits).min(MAX_SCALE_BITS);
            if weight_bits.is_nan() || weight_bits < 1.0 {
                found = Findings { range, error_bound: f64::INFINITY, ..found };
                continue;
            }

            // Narrower layouts only round their weights less, so the widest speaks for all.
            let candidate = Candidate::new(parameters, weight_bits.exp2(), input_bits.exp2());
            found = self.assess(&candidate, &layouts[..1])?;
            if found.missing_bits == 0 && found.error_bound <= TOLERANCE {
                return Ok(self.contract(candidate, Findings { layouts, ..found }, None));
            }
        }
        Err(found.imprecise())
    }

    /// Traces a client's layouts on its primes. The weights take the bits that its inputs leave.
    pub(super) fn one_pass_on(
        &self,
        client: &Contract,
        degree: usize,
    ) -> Result<(Candidate, Findings)> {
        let (parameters, layouts) = (&client.parameters, client.layouts.clone());
        let room = room(parameters, self.range(parameters, layouts[0])?);
        let weight_bits =
            (room - degree as f64 * client.input_scale.log2()).clamp(1.0, MAX_SCALE_BITS);

        let candidate = Candidate::new(parameters.clone(), weight_bits.exp2(), client.input_scale);
        let found = self.assess(&candidate, &layouts[..1])?;
        Ok((candidate, Findings { layouts, ..found }))
    }

    /// No score has a larger magnitude.
    fn range(&self, parameters: &Parameters, lanes: usize) -> Result<f64> {
        let unscaled = Candidate::new(parameters.clone(), 1.0, 1.0);
        Ok(self.stages(&unscaled, lanes)?.trace(Errors::None)?.range)
    }
}

/// The bits that scores of this range leave for their scale.
fn room(parameters: &Parameters, range: f64) -> f64 {
    log2_product(parameters.primes()) - range.max(1.0).log2() - HEADROOM_BITS
}
