//! Arithmetic on single residues.

use crate::exact::{to_double, to_nearest};

/// The Montgomery radix is `R = 2^RADIX_BITS`, the width of the AVX-512 multiplier.
pub(crate) const RADIX_BITS: u32 = 52;

/// A prime below 2^50, with scalar arithmetic and the kernels' constants.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Modulus {
    pub prime: u64,
    /// `-1 / prime` modulo `R`.
    pub inverse: u64,
    /// `R`, `R²` and `R³` modulo the prime.
    pub radix: [u64; 3],
}

impl Modulus {
    pub(crate) fn new(prime: u64) -> Self {
        // Each step of Newton's iteration doubles the correct low bits.
        let inverse =
            (0..6).fold(1u64, |x, _| x.wrapping_mul(2u64.wrapping_sub(prime.wrapping_mul(x))));
        let partial =
            Self { prime, inverse: inverse.wrapping_neg() % (1 << RADIX_BITS), radix: [0; 3] };
        Self {
            radix: [1, 2, 3].map(|power| partial.pow(2, power * u64::from(RADIX_BITS))),
            ..partial
        }
    }

    pub(crate) fn mul(self, a: u64, b: u64) -> u64 {
        (u128::from(a) * u128::from(b) % u128::from(self.prime)) as u64
    }

    pub(crate) fn pow(self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.mul(power, power);
            if exponent >> bit & 1 == 1 { self.mul(square, base) } else { square }
        })
    }

    pub(crate) fn invert(self, a: u64) -> u64 {
        self.pow(a, self.prime - 2)
    }

    #[inline(always)]
    pub(crate) fn add(self, a: u64, b: u64) -> u64 {
        self.lift_small((a + b) as i64 - self.prime as i64)
    }

    #[inline(always)]
    pub(crate) fn negate(self, a: u64) -> u64 {
        self.add(self.prime - a, 0)
    }

    /// The residue of an integer whose magnitude is below the prime, with no branch on its value.
    #[inline(always)]
    pub(crate) fn lift_small(self, value: i64) -> u64 {
        (value + (value >> 63 & self.prime as i64)) as u64
    }

    /// The residue of an integer below 2^63 in magnitude, with no division and no branch on its value.
    #[inline(always)]
    pub(crate) fn lift(self, value: i64) -> u64 {
        // The quotient is that of the middle of the value's run of 2^12. A prime is above 2^13, so it is
        // off by less than a half before it is rounded.
        const RUN_BITS: u32 = 12;
        let per_run = f64::from(1 << RUN_BITS) / self.prime as f64;
        let quotient = to_nearest((to_double(value >> RUN_BITS) + 0.5) * per_run);
        self.lift_small(value.wrapping_sub(quotient.wrapping_mul(self.prime as i64)))
    }

    /// The residue of the integer nearest to a finite float, however large.
    pub(crate) fn lift_float(self, value: f64) -> u64 {
        // The remainder of two doubles is exact.
        value.round().rem_euclid(self.prime as f64) as u64
    }

    /// The least primitive root of unity of this order, a power of two that divides `prime - 1`.
    pub(crate) fn least_root(self, order: u64) -> u64 {
        // A root is primitive if its power `order / 2` is -1, which holds for half of all bases.
        let is_primitive = |&root: &u64| self.pow(root, order / 2) == self.prime - 1;
        let mut roots = (2..self.prime).map(|base| self.pow(base, (self.prime - 1) / order));
        let root = roots.find(is_primitive).unwrap_or(1);

        // The others are its odd powers.
        let square = self.mul(root, root);
        let odd_powers = std::iter::successors(Some(root), |&power| Some(self.mul(power, square)));
        odd_powers.take(order as usize / 2).fold(root, u64::min)
    }

    /// The integer of least magnitude with this residue.
    #[inline(always)]
    pub(crate) fn centre(self, residue: u64) -> i64 {
        residue as i64 - if residue > self.prime / 2 { self.prime as i64 } else { 0 }
    }
}

/// `index` with its low `bits` bits in reverse order.
pub(crate) fn reverse_bits(index: usize, bits: u32) -> usize {
    index.reverse_bits() >> (usize::BITS - bits)
}

#[cfg(test)]
mod tests {
    use super::Modulus;

    #[test]
    fn lifting_matches_division() {
        for prime in [12_289, 40_961, (1 << 50) - 27] {
            for magnitude in (0..63).map(|shift| (i64::MAX - 12_345) >> shift).chain([i64::MAX]) {
                for value in [magnitude, -magnitude] {
                    let modulus = Modulus::new(prime);
                    assert_eq!(modulus.lift(value), value.rem_euclid(prime as i64) as u64);
                    let huge = value as f64 * 2f64.powi(40);
                    let expected = (huge as i128).rem_euclid(prime.into()) as u64;
                    assert_eq!(modulus.lift_float(huge), expected);
                }
            }
        }
    }
}
