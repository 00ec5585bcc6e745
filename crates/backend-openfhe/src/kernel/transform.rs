//! The negacyclic transform of a limb with AVX-512 IFMA, in OpenFHE's order and on its roots.
//!
//! Butterflies are Harvey's: values stay below four primes, and products use Shoup's quotients.

use std::arch::x86_64::*;

use crate::modulus::{Modulus, RADIX_BITS};

/// The values that stay in the first cache for all the stages within them.
const BLOCK: usize = 2048;

/// The powers of a root in bit-reversed order, each with `power · R / prime`.
pub(crate) struct Twiddles {
    prime: u64,
    powers: Vec<u64>,
    quotients: Vec<u64>,
}

/// A factor and its quotient.
type Twiddle = [__m512i; 2];

impl Twiddles {
    /// No butterfly uses the power zero, so the inverse of the dimension takes its place.
    pub(crate) fn new(modulus: Modulus, root: u64, dimension: usize) -> Self {
        let (mut powers, mut power) = (vec![0; dimension], 1);
        for exponent in 0..dimension {
            powers[exponent.reverse_bits() >> (usize::BITS - dimension.ilog2())] = power;
            power = modulus.mul(power, root);
        }
        powers[0] = modulus.invert(dimension as u64);
        let quotient = |&power: &u64| (u128::from(power) << RADIX_BITS) / u128::from(modulus.prime);
        let quotients = powers.iter().map(|power| quotient(power) as u64).collect();
        Self { prime: modulus.prime, powers, quotients }
    }

    /// From coefficients to values.
    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(crate) fn forward(&self, limb: &mut [u64]) {
        assert!(limb.len() == self.powers.len() && limb.len() >= BLOCK);
        (BLOCK.ilog2()..limb.len().ilog2()).rev().for_each(|bit| self.stage::<true>(limb, 0, bit));
        for (index, block) in limb.chunks_exact_mut(BLOCK).enumerate() {
            (3..BLOCK.ilog2()).rev().for_each(|bit| self.stage::<true>(block, index * BLOCK, bit));
            for (at, words) in (index * BLOCK..).step_by(16).zip(word_pairs(block)) {
                let pair = self.narrow::<true, 8, 4>([load(&words[0]), load(&words[1])], at);
                let pair = self.narrow::<true, 2, 1>(self.narrow::<true, 4, 2>(pair, at), at);
                for (word, value) in words.iter_mut().zip(regroup::<1, 8>(pair)) {
                    store(word, fold(fold(value, 2 * self.prime), self.prime));
                }
            }
        }
    }

    /// From values to coefficients, with the twiddles of the inverse root.
    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(crate) fn backward(&self, limb: &mut [u64]) {
        assert!(limb.len() == self.powers.len() && limb.len() >= BLOCK);
        for (index, block) in limb.chunks_exact_mut(BLOCK).enumerate() {
            for (at, words) in (index * BLOCK..).step_by(16).zip(word_pairs(block)) {
                let pair = self.narrow::<false, 8, 1>([load(&words[0]), load(&words[1])], at);
                let pair = self.narrow::<false, 2, 4>(self.narrow::<false, 1, 2>(pair, at), at);
                words.iter_mut().zip(regroup::<4, 8>(pair)).for_each(|(word, x)| store(word, x));
            }
            (3..BLOCK.ilog2()).for_each(|bit| self.stage::<false>(block, index * BLOCK, bit));
        }
        (BLOCK.ilog2()..limb.len().ilog2()).for_each(|bit| self.stage::<false>(limb, 0, bit));
        let inverse = self.twiddle(0);
        for word in limb.as_chunks_mut().0 {
            store(word, fold(self.mul(load(word), inverse), self.prime));
        }
    }

    /// The butterflies of values `2^bit` apart, in a block that starts at `start` in its limb.
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn stage<const FORWARD: bool>(&self, block: &mut [u64], start: usize, bit: u32) {
        let first = (self.powers.len() + start) >> (bit + 1);
        for (index, group) in block.chunks_exact_mut(2 << bit).enumerate() {
            let (twiddle, (left, right)) =
                (self.twiddle(first + index), group.split_at_mut(1 << bit));
            for (x, y) in left.as_chunks_mut().0.iter_mut().zip(right.as_chunks_mut().0) {
                let [sum, difference] = self.butterfly::<FORWARD>([load(x), load(y)], twiddle);
                store(x, sum);
                store(y, difference);
            }
        }
    }

    /// The butterflies of values `GAP` apart, among the 16 at `start` that were paired `FROM` apart.
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn narrow<const FORWARD: bool, const FROM: usize, const GAP: usize>(
        &self,
        pair: [__m512i; 2],
        start: usize,
    ) -> [__m512i; 2] {
        let first = (self.powers.len() + start) / (2 * GAP);
        let groups = load(&std::array::from_fn(|lane| (lane / GAP) as u64));
        let spread = |table: &[u64]| {
            _mm512_permutexvar_epi64(groups, load(&table[first..first + 8].as_chunks().0[0]))
        };
        let twiddle = [spread(&self.powers), spread(&self.quotients)];
        self.butterfly::<FORWARD>(regroup::<FROM, GAP>(pair), twiddle)
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn butterfly<const FORWARD: bool>(
        &self,
        [x, y]: [__m512i; 2],
        twiddle: Twiddle,
    ) -> [__m512i; 2] {
        let twice = 2 * self.prime;
        let difference = |x, y| _mm512_sub_epi64(_mm512_add_epi64(x, splat(twice)), y);
        if FORWARD {
            let (x, y) = (fold(x, twice), self.mul(y, twiddle));
            [_mm512_add_epi64(x, y), difference(x, y)]
        } else {
            [fold(_mm512_add_epi64(x, y), twice), self.mul(difference(x, y), twiddle)]
        }
    }

    /// Below two primes.
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn mul(&self, x: __m512i, [factor, quotient]: Twiddle) -> __m512i {
        let (zero, radix) = (_mm512_setzero_si512(), 1 << RADIX_BITS);
        let (product, multiple) =
            (_mm512_madd52lo_epu64(zero, x, factor), _mm512_madd52hi_epu64(zero, x, quotient));
        let rest = _mm512_madd52lo_epu64(product, multiple, splat(radix - self.prime));
        _mm512_and_si512(rest, splat(radix - 1))
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn twiddle(&self, index: usize) -> Twiddle {
        [splat(self.powers[index]), splat(self.quotients[index])]
    }
}

/// Takes 16 values whose partners lie `FROM` apart, and pairs those that lie `TO` apart.
#[inline]
#[target_feature(enable = "avx512f")]
fn regroup<const FROM: usize, const TO: usize>([x, y]: [__m512i; 2]) -> [__m512i; 2] {
    let word = |side: usize| {
        let source = |lane: usize| {
            let value = lane / TO * 2 * TO + lane % TO + side * TO;
            (value / (2 * FROM) * FROM + value % FROM + value / FROM % 2 * 8) as u64
        };
        _mm512_permutex2var_epi64(x, load(&std::array::from_fn(source)), y)
    };
    [word(0), word(1)]
}

fn word_pairs(block: &mut [u64]) -> &mut [[[u64; 8]; 2]] {
    block.as_chunks_mut().0.as_chunks_mut().0
}

#[inline]
#[target_feature(enable = "avx512f")]
fn fold(x: __m512i, bound: u64) -> __m512i {
    _mm512_min_epu64(x, _mm512_sub_epi64(x, splat(bound)))
}

#[inline]
#[target_feature(enable = "avx512f")]
fn splat(value: u64) -> __m512i {
    _mm512_set1_epi64(value as i64)
}

#[inline]
#[target_feature(enable = "avx512f")]
fn load(word: &[u64; 8]) -> __m512i {
    // SAFETY: the array is one word long.
    unsafe { _mm512_loadu_si512(word.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn store(word: &mut [u64; 8], value: __m512i) {
    // SAFETY: the array is one word long.
    unsafe { _mm512_storeu_si512(word.as_mut_ptr().cast(), value) }
}
