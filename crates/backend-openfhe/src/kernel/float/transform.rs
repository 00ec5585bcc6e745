//! The negacyclic transform of a limb, in OpenFHE's order and on its roots.
//!
//! The doubles lie in the limb's own words. Every other stage reduces its sums, which keeps all values
//! below four primes, and twiddles are below half of one.

use std::arch::x86_64::*;

use super::{Field, float, load, store};
use crate::modulus::Modulus;

/// The values that stay in the first cache for all the stages within them.
const BLOCK: usize = 2048;

type Pair = [__m256d; 2];

/// The powers of a root in bit-reversed order, centred.
pub(crate) struct Twiddles {
    prime: f64,
    powers: Vec<f64>,
}

impl Twiddles {
    /// No butterfly uses the power zero, so the inverse of the dimension takes its place.
    pub(crate) fn new(modulus: Modulus, root: u64, dimension: usize) -> Self {
        let (mut powers, mut power) = (vec![0.0; dimension], 1);
        for exponent in 0..dimension {
            let at = exponent.reverse_bits() >> (usize::BITS - dimension.ilog2());
            (powers[at], power) = (modulus.centre(power) as f64, modulus.mul(power, root));
        }
        powers[0] = modulus.centre(modulus.invert(dimension as u64)) as f64;
        Self { prime: modulus.prime as f64, powers }
    }

    /// From coefficients to values.
    #[target_feature(enable = "avx2,fma")]
    pub(crate) fn forward(&self, limb: &mut [u64]) {
        assert!(limb.len() == self.powers.len() && limb.len() >= BLOCK);
        let field = Field::new(self.prime);
        limb.as_chunks_mut().0.iter_mut().for_each(|word| store(word, float(load(word))));
        (BLOCK.ilog2()..limb.len().ilog2()).rev().for_each(|bit| self.stage::<true>(limb, 0, bit));
        for (start, block) in (0..).step_by(BLOCK).zip(limb.chunks_exact_mut(BLOCK)) {
            (2..BLOCK.ilog2()).rev().for_each(|bit| self.stage::<true>(block, start, bit));
            for ([x, y], [twos, ones]) in self.narrow(block, start) {
                let pair = field.butterfly::<true>(halves([load(x), load(y)]), twos, true);
                let pair = field.butterfly::<true>(interleave(pair), ones, false);
                let [first, second] = halves(interleave(pair));
                store(x, field.residue(field.reduce(first)));
                store(y, field.residue(field.reduce(second)));
            }
        }
    }

    /// From values to coefficients, with the twiddles of the inverse root.
    #[target_feature(enable = "avx2,fma")]
    pub(crate) fn backward(&self, limb: &mut [u64]) {
        assert!(limb.len() == self.powers.len() && limb.len() >= BLOCK);
        let field = Field::new(self.prime);
        for (start, block) in (0..).step_by(BLOCK).zip(limb.chunks_exact_mut(BLOCK)) {
            for ([x, y], [twos, ones]) in self.narrow(block, start) {
                let pair = interleave(halves([float(load(x)), float(load(y))]));
                let pair = field.butterfly::<false>(pair, ones, false);
                let [first, second] =
                    halves(field.butterfly::<false>(interleave(pair), twos, true));
                store(x, first);
                store(y, second);
            }
            (2..BLOCK.ilog2()).for_each(|bit| self.stage::<false>(block, start, bit));
        }
        (BLOCK.ilog2()..limb.len().ilog2()).for_each(|bit| self.stage::<false>(limb, 0, bit));
        let inverse = _mm256_set1_pd(self.powers[0]);
        for word in limb.as_chunks_mut().0 {
            store(word, field.residue(field.mul(load(word), inverse)));
        }
    }

    /// The butterflies of values `2^bit` apart, in a block that starts at `start` in its limb.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn stage<const FORWARD: bool>(&self, block: &mut [u64], start: usize, bit: u32) {
        let field = Field::new(self.prime);
        let powers = &self.powers[(self.powers.len() + start) >> (bit + 1)..];
        let words: &mut [[u64; 4]] = block.as_chunks_mut().0;
        let mut run = |half: usize, reduce: bool| {
            for (group, &power) in words.chunks_exact_mut(2 * half).zip(powers) {
                let ((left, right), power) = (group.split_at_mut(half), _mm256_set1_pd(power));
                for (x, y) in left.iter_mut().zip(right) {
                    let pair = field.butterfly::<FORWARD>([load(x), load(y)], power, reduce);
                    store(x, pair[0]);
                    store(y, pair[1]);
                }
            }
        };
        // Constants let the compiler unroll the short groups.
        match bit {
            2 => run(1, false),
            3 => run(2, true),
            4 => run(4, false),
            _ if bit % 2 == 1 => run(1 << (bit - 2), true),
            _ => run(1 << (bit - 2), false),
        }
    }

    /// Each eight values of a block, with the twiddles of its butterflies two apart and one apart.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn narrow<'a>(
        &'a self,
        block: &'a mut [u64],
        start: usize,
    ) -> impl Iterator<Item = (&'a mut [[u64; 4]; 2], Pair)> {
        let [twos, ones] = [4, 2].map(|group| &self.powers[(self.powers.len() + start) / group..]);
        let twiddles =
            twos.as_chunks().0.iter().zip(ones.as_chunks().0).map(|(&[a, b], &[c, d, e, f])| {
                [_mm256_setr_pd(a, a, b, b), _mm256_setr_pd(c, d, e, f)]
            });
        block.as_chunks_mut().0.as_chunks_mut().0.iter_mut().zip(twiddles)
    }
}

impl Field {
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn butterfly<const FORWARD: bool>(self, [x, y]: Pair, power: __m256d, reduce: bool) -> Pair {
        let reduced = |x| if reduce { self.reduce(x) } else { x };
        if FORWARD {
            let (x, y) = (reduced(x), self.mul(y, power));
            [_mm256_add_pd(x, y), _mm256_sub_pd(x, y)]
        } else {
            [reduced(_mm256_add_pd(x, y)), self.mul(_mm256_sub_pd(x, y), power)]
        }
    }
}

/// The low halves, and the high ones. It undoes itself, as does [`interleave`].
#[inline]
#[target_feature(enable = "avx2")]
fn halves([x, y]: Pair) -> Pair {
    [_mm256_permute2f128_pd::<0x20>(x, y), _mm256_permute2f128_pd::<0x31>(x, y)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn interleave([x, y]: Pair) -> Pair {
    [_mm256_unpacklo_pd(x, y), _mm256_unpackhi_pd(x, y)]
}
