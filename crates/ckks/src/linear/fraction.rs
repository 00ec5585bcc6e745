//! From residues to a fraction of the modulus.

use crate::context::Context;

/// A number in [0, 1) in units of 2^-128. Arithmetic on it wraps around, as it does modulo `Q`.
pub(super) type Fraction = u128;

/// Takes `x` modulo each prime `q_i` to `x / Q`, which is `Σ x_i c_i` modulo 1 for
/// `c_i = ((Q / q_i)^-1 mod q_i) / q_i`.
pub(super) struct Fractions {
    /// The first 128 bits of each `c_i`, and the next 64.
    factors: Vec<(u128, u64)>,
}

impl Fractions {
    pub(super) fn new(context: &Context) -> Self {
        let factor = |(index, modulus): (usize, &crate::modulus::Modulus)| {
            let others = context.moduli.iter().enumerate().filter(|&(other, _)| other != index);
            let product = others.fold(1, |product, (_, other)| modulus.mul(product, other.prime));

            // Long division, a word at a time.
            let (prime, mut remainder) = (u128::from(modulus.prime), modulus.invert(product));
            let [high, middle, low] = [(); 3].map(|()| {
                let dividend = u128::from(remainder) << u64::BITS;
                remainder = (dividend % prime) as u64;
                dividend / prime
            });
            (high << u64::BITS | middle, low as u64)
        };
        Self { factors: context.moduli.iter().enumerate().map(factor).collect() }
    }

    /// The first `count` coefficients of a polynomial whose limbs are in coefficient form.
    pub(super) fn of(&self, limbs: &[u64], count: usize) -> Vec<Fraction> {
        let mut fractions = vec![0; count];
        for (limb, &(high, low)) in
            limbs.chunks(limbs.len() / self.factors.len()).zip(&self.factors)
        {
            for (fraction, &residue) in fractions.iter_mut().zip(limb) {
                let carry = (u128::from(residue) * u128::from(low)) >> u64::BITS;
                let term = u128::from(residue).wrapping_mul(high).wrapping_add(carry);
                *fraction = term.wrapping_add(*fraction);
            }
        }
        fractions
    }
}

/// The nearest multiple of `2^-bits`, in those units.
pub(super) fn round(fraction: Fraction, bits: u32) -> u128 {
    let dropped = Fraction::BITS - bits;
    fraction.wrapping_add(1 << (dropped - 1)) >> dropped
}
