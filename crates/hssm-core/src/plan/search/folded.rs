//! Parameters for one pass of polynomials, which switches no key.

use hssm_ckks::{Parameters, Security};

use super::draft::{Draft, Findings, TOLERANCE};
use crate::Result;
use crate::backends::log2_product;
use crate::contract::Contract;
use crate::plan::candidate::Candidate;
use crate::plan::stages::Errors;

/// A ring, with a count of primes that are as large as it allows.
struct Size {
    security: Security,
    primes: u32,
}

/// From the cheapest up. Each ring takes as many primes as leave them of about 45 bits or more.
const SIZES: [Size; 5] = {
    let [ring_4096, ring_8192, ring_16384, ..] = Security::RINGS;
    [
        Size { security: ring_4096, primes: 2 },
        Size { security: ring_8192, primes: 3 },
        Size { security: ring_8192, primes: 4 },
        Size { security: ring_16384, primes: 5 },
        Size { security: ring_16384, primes: 6 },
    ]
};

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
        for Size { security: Security { ring, limit, .. }, primes } in SIZES {
            let size = Parameters::PRIME_BITS.min((limit - Parameters::QUIETING_BITS) / primes);
            let parameters = Parameters::generate(ring, &vec![size; primes as usize], 0)?;
            let layouts = self.layouts(ring, 2);

            let unscaled = Candidate::new(parameters.clone(), 1.0, 1.0);
            let range = self.stages(&unscaled, layouts[0])?.trace(Errors::None)?.range;
            let room = log2_product(parameters.primes()) - range.max(1.0).log2() - HEADROOM_BITS;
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
}
