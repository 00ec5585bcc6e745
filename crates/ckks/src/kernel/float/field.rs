//! Products and remainders modulo one prime.

use super::vector::{Vector, Word};
use crate::modulus::Modulus;

/// A double in [2^52, 2^53) has its integer in its low bits.
const INTEGER: f64 = (1u64 << 52) as f64;
/// Adding this and taking it off again rounds a value below 2^51 to an integer.
const ROUND: f64 = 1.5 * INTEGER;
/// The same, to a multiple of 2^26.
const ROUND_HIGH: f64 = ROUND * (1 << 26) as f64;

/// A reduced sum can take this many products and stay below 8.
pub(super) const UNREDUCED: usize = 6;

#[derive(Clone, Copy)]
pub(super) struct Field<V> {
    prime: V,
    inverse: V,
}

impl<V: Vector> Field<V> {
    #[inline(always)]
    pub(super) fn new(modulus: Modulus) -> Self {
        let prime = modulus.prime as f64;
        Self { prime: V::splat(prime), inverse: V::splat(prime.recip()) }
    }

    /// `x y - q p` for the nearest quotient `q`: at most `1/2 + |xy|/4`, for `|xy|` below 2.
    #[inline(always)]
    pub(super) fn mul(self, x: V, y: V) -> V {
        let rounded = x * y;
        if V::FUSED {
            // A fused product recovers what rounding took.
            return self.reduce(rounded) + x.mul_sub(y, rounded);
        }

        // Without one, factors are cut into halves whose products are exact (Dekker, 1971).
        let ([x_high, x_low], [y_high, y_low]) = (halves(x), halves(y));
        let ([q_high, q_low], [p_high, p_low]) =
            (halves(self.quotient(rounded)), halves(self.prime));
        let high = x_high * y_high - q_high * p_high;
        let middle = (x_high * y_low - q_high * p_low) + (x_low * y_high - q_low * p_high);
        (high + middle) + (x_low * y_low - q_low * p_low)
    }

    /// Takes off the nearest multiple of the prime. Its factor must be below 2^51 and, unless products
    /// are fused, the multiple itself below 2^53.
    #[inline(always)]
    pub(super) fn reduce(self, x: V) -> V {
        self.remainder(x, self.quotient(x))
    }

    /// `x - quotient · prime`.
    #[inline(always)]
    pub(super) fn remainder(self, x: V, quotient: V) -> V {
        quotient.neg_mul_add(self.prime, x)
    }

    /// The least residue, as an integer, of a value whose magnitude is below 1.
    #[inline(always)]
    pub(super) fn residue(self, x: V) -> Word {
        let shift = V::splat(INTEGER);
        (x + x.if_negative(self.prime) + shift).xor(shift).to_bits()
    }

    #[inline(always)]
    pub(super) fn quotient(self, x: V) -> V {
        x.mul_add(self.inverse, V::splat(ROUND)) - V::splat(ROUND)
    }
}

/// Integers below 2^52 as doubles.
#[inline(always)]
pub(super) fn float<V: Vector>(integers: &Word) -> V {
    V::from_bits(integers).xor(V::splat(INTEGER)) - V::splat(INTEGER)
}

#[inline(always)]
fn halves<V: Vector>(x: V) -> [V; 2] {
    let high = (x + V::splat(ROUND_HIGH)) - V::splat(ROUND_HIGH);
    [high, x - high]
}
