//! The noise of each CKKS operation.

use std::f64::consts::PI;

use hssm_ckks::Parameters;

/// The deviation of OpenFHE's noise. That of `native` is 4% more, which the bounds' margins cover.
const SIGMA: f64 = 3.19;

pub(crate) fn log2_product(primes: &[u64]) -> f64 {
    primes.iter().map(|&prime| (prime as f64).log2()).sum()
}

/// The deviation that each CKKS operation adds to the real part of a slot, in scaled integers.
///
/// Independent coefficients of deviation `c` give a slot the deviation `c √(N/2)`, and a factor
/// of the ternary secret multiplies that by `√(2N/3)`. The default is no noise at all.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Noise {
    ring: f64,
    /// The noise of the keys, times a digit over the special modulus.
    key: f64,
    special_primes: f64,
}

impl Noise {
    pub(crate) fn new(parameters: &Parameters) -> Self {
        let (primes, digits) = (parameters.primes(), parameters.digits().max(1));
        let squared = |digit: &[u64]| {
            (digit.len() as f64 * (log2_product(digit) - log2_product(parameters.special())).exp2())
                .powi(2)
        };
        let key =
            SIGMA * primes.chunks(primes.len().div_ceil(digits)).map(squared).sum::<f64>().sqrt();
        Self {
            ring: parameters.ring() as f64,
            key,
            special_primes: parameters.special().len() as f64,
        }
    }

    /// Public-key encryption divides its noise by a special prime, which leaves a rounding.
    pub(crate) fn fresh(self, public_key: bool) -> f64 {
        let secret_key = (SIGMA * (self.ring / 2.0).sqrt()).hypot(self.rounding(1));
        if public_key { secret_key.hypot(self.rounding(2)) } else { secret_key }
    }

    /// Of rounding every coefficient of `parts` polynomials. `E|s|^2k = k! (2N/3)^k`.
    pub(crate) fn rounding(self, parts: usize) -> f64 {
        let moments = (1..parts).scan(1.0, |moment, k| {
            *moment *= k as f64 * 2.0 * self.ring / 3.0;
            Some(*moment)
        });
        ((1.0 + moments.sum::<f64>()) * self.ring / 24.0).sqrt()
    }

    /// Of encoding `lanes` weights. A single weight is one rounded coefficient.
    pub(crate) fn encoding(self, lanes: usize) -> f64 {
        if lanes == 1 { self.ring.min(12f64.sqrt().recip()) } else { self.rounding(1) }
    }

    /// Of a key switch, in an ordinary slot.
    pub(crate) fn key_switch(self) -> f64 {
        self.switch_unit() * (self.ring / 3.0).sqrt()
    }

    /// Of a key switch, in the worst slot. OpenFHE's digits and remainders are not centred, and
    /// their mean of one half adds up to `N/π` in the slot whose root is nearest to 1.
    pub(crate) fn worst_key_switch(self) -> f64 {
        self.switch_unit() * self.ring / PI
    }

    fn switch_unit(self) -> f64 {
        (self.key * (self.ring / 2.0).sqrt()).hypot(self.special_primes * (self.ring / 3.0).sqrt())
    }
}
