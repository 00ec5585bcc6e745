//! From residues to a fraction of the modulus.

use crate::exact::{to_double, to_nearest};
use crate::kernel::Kernel;
use crate::modulus::Modulus;

/// A number in [0, 1) in units of 2^-128. Arithmetic on it wraps around, as it does modulo `Q`.
pub(crate) type Fraction = u128;

/// Takes `x` modulo each prime `q_i` to `x / Q`, which is `Σ x_i c_i` modulo 1 for
/// `c_i = ((Q / q_i)^-1 mod q_i) / q_i`.
pub(crate) struct Fractions {
    /// The first three words of each `c_i`.
    factors: Vec<[u64; 3]>,
}

impl Fractions {
    pub(crate) fn new(moduli: &[Modulus]) -> Self {
        let factor = |(index, modulus): (usize, &Modulus)| {
            let others = moduli.iter().enumerate().filter(|&(other, _)| other != index);
            let product = others.fold(1, |product, (_, other)| modulus.mul(product, other.prime));

            // Long division, a word at a time.
            let (prime, mut remainder) = (u128::from(modulus.prime), modulus.invert(product));
            [(); 3].map(|()| {
                let dividend = u128::from(remainder) << u64::BITS;
                remainder = (dividend % prime) as u64;
                (dividend / prime) as u64
            })
        };
        Self { factors: moduli.iter().enumerate().map(factor).collect() }
    }

    /// The first `count` coefficients of a polynomial whose limbs are in coefficient form.
    pub(crate) fn of(&self, limbs: &[u64], count: usize) -> Vec<Fraction> {
        let mut fractions = vec![0; count];
        for (limb, &[high, middle, low]) in self.with_factors(limbs) {
            let high = u128::from(high) << u64::BITS | u128::from(middle);
            for (fraction, &residue) in fractions.iter_mut().zip(limb) {
                let carry = (u128::from(residue) * u128::from(low)) >> u64::BITS;
                let term = u128::from(residue).wrapping_mul(high).wrapping_add(carry);
                *fraction = term.wrapping_add(*fraction);
            }
        }
        fractions
    }

    /// The upper words of [`Self::of`], each to within a unit for each prime. They take no product of
    /// 128 bits, which vectors and WebAssembly lack.
    pub(crate) fn upper_words(&self, kernel: Kernel, limbs: &[u64], count: usize) -> Vec<u64> {
        let mut words = vec![0u64; count];
        for (limb, &[high, middle, _]) in self.with_factors(limbs) {
            let rest = middle as f64 / (1u128 << u64::BITS) as f64;
            kernel.run(
                #[inline(always)]
                || {
                    for (word, &residue) in words.iter_mut().zip(limb) {
                        let carry = to_nearest(to_double(residue.cast_signed()) * rest);
                        let term = residue.wrapping_mul(high).wrapping_add_signed(carry);
                        *word = term.wrapping_add(*word);
                    }
                },
            );
        }
        words
    }

    fn with_factors<'a>(
        &'a self,
        limbs: &'a [u64],
    ) -> impl Iterator<Item = (&'a [u64], &'a [u64; 3])> {
        limbs.chunks(limbs.len() / self.factors.len()).zip(&self.factors)
    }
}

/// The nearest multiple of `2^-bits`, in those units.
pub(crate) fn round(fraction: Fraction, bits: u32) -> u128 {
    let dropped = Fraction::BITS - bits;
    fraction.wrapping_add(1 << (dropped - 1)) >> dropped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn upper_words_are_those_of_the_whole_fractions() {
        const COUNT: u64 = 1001;
        for primes in [&[(1 << 50) - 27][..], &[12_289, 274_877_153_281, 4_294_475_777]] {
            let fractions =
                Fractions::new(&Vec::from_iter(primes.iter().copied().map(Modulus::new)));
            let limb = |&prime: &u64| (0..COUNT).map(move |at| (prime - 1) * at / (COUNT - 1));
            let limbs = Vec::from_iter(primes.iter().flat_map(limb));
            for kernel in Kernel::available() {
                let words = fractions.upper_words(kernel, &limbs, COUNT as usize);
                for (word, whole) in words.into_iter().zip(fractions.of(&limbs, COUNT as usize)) {
                    let error = word.wrapping_sub(round(whole, u64::BITS) as u64).cast_signed();
                    assert!(error.unsigned_abs() <= primes.len() as u64, "{error}");
                }
            }
        }
    }
}
