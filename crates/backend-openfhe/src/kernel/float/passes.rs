//! The two fused passes, on doubles. Weights carry no factor of the radix here.

use std::arch::x86_64::*;

use super::{Field, float, load, store};
use crate::kernel::{Monomials, SCALAR};
use crate::modulus::Modulus;

/// The words whose sums stay in the first cache.
const TILE: usize = 64;
/// A reduced sum can take this many products and stay below 8.
const UNREDUCED: usize = 6;

type Tile = [[u64; 4]; TILE];

#[target_feature(enable = "avx2,fma")]
pub(crate) fn dot(modulus: Modulus, terms: &[(&[u64], &[u64])], out: &mut [u64]) {
    let field = Field::new(modulus.prime as f64);
    for (index, out) in out.as_chunks_mut().0.as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
        let mut sums = [_mm256_setzero_pd(); TILE];
        for group in terms.chunks(UNREDUCED) {
            for &(a, b) in group {
                prefetch(a, index + 1);
                let (a, weights) = (tile(a, index), Weights::new(b, index));
                for (at, sum) in sums.iter_mut().enumerate() {
                    *sum = _mm256_add_pd(*sum, field.mul(float(load(&a[at])), weights.get(at)));
                }
            }
            sums.iter_mut().for_each(|sum| *sum = field.reduce(*sum));
        }
        out.iter_mut().zip(sums).for_each(|(word, sum)| store(word, field.residue(sum)));
    }
}

/// By Taylor's formula, part `k` of `p(a + b s)` is `b^k p⁽ᵏ⁾(a) / k!`. Horner's rule finds all the
/// derivatives together, in 13 products for a quartic. A missing power has the weight zero.
#[target_feature(enable = "avx2,fma")]
pub(crate) fn polynomials<const PARTS: usize>(
    modulus: Modulus,
    inputs: &[Monomials],
    out: &mut [&mut [u64]],
) {
    let field = Field::new(modulus.prime as f64);
    for index in 0..out[0].len() / (4 * TILE) {
        let mut sums = [[_mm256_setzero_pd(); PARTS]; TILE];
        for (position, x) in inputs.iter().enumerate() {
            let next = (position + 1) % inputs.len();
            inputs[next]
                .parts
                .iter()
                .for_each(|part| prefetch(part, index + usize::from(next == 0)));
            let [a, b] = x.parts.map(|part| tile(part, index));
            let weights = [0, 1, 2, 3]
                .map(|k| Weights::new(x.weights.get(k).unwrap_or(&&[0; SCALAR][..]), index));
            let mut add = |at: usize, w: [__m256d; 4]| {
                let (a, b) = (field.reduce(float(load(&a[at]))), field.reduce(float(load(&b[at]))));
                let parts =
                    if PARTS <= 3 { field.quadratic(a, b, w) } else { field.quartic(a, b, w) };
                for k in 0..PARTS {
                    sums[at][k] = _mm256_add_pd(sums[at][k], parts[k]);
                }
            };
            let w = |at| {
                [weights[0].get(at), weights[1].get(at), weights[2].get(at), weights[3].get(at)]
            };
            // A full batch has only scalars, which then stay in registers.
            if weights.iter().all(|weights| weights.mask == 0) {
                let scalars = w(0);
                for at in 0..TILE {
                    add(at, scalars);
                }
            } else {
                for at in 0..TILE {
                    add(at, w(at));
                }
            }
            if (position + 1) % UNREDUCED == 0 || next == 0 {
                sums.as_flattened_mut().iter_mut().for_each(|sum| *sum = field.reduce(*sum));
            }
        }
        for (k, part) in out.iter_mut().enumerate() {
            let words = part[4 * TILE * index..].as_chunks_mut().0.iter_mut();
            words.zip(&sums).for_each(|(word, sums)| store(word, field.residue(sums[k])));
        }
    }
}

/// `a` and `b` are at most 1/2 and the weights below 1, so no product reaches 2, and no part 1.
impl Field {
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn quadratic(self, a: __m256d, b: __m256d, [w1, w2, ..]: [__m256d; 4]) -> [__m256d; 5] {
        let (u, zero) = (self.mul(w2, a), _mm256_setzero_pd());
        let t1 = _mm256_add_pd(u, w1);
        [
            self.mul(t1, a),
            self.mul(_mm256_add_pd(t1, u), b),
            self.mul(self.mul(w2, b), b),
            zero,
            zero,
        ]
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn quartic(self, a: __m256d, b: __m256d, [w1, w2, w3, w4]: [__m256d; 4]) -> [__m256d; 5] {
        let (u, square) = (self.mul(w4, a), self.mul(b, b));
        let t3 = _mm256_add_pd(u, w3);
        let (t2, v) = (_mm256_add_pd(self.mul(t3, a), w2), self.mul(_mm256_add_pd(t3, u), a));
        let (t1, cube) = (_mm256_add_pd(self.mul(t2, a), w1), self.mul(square, b));
        [
            self.mul(t1, a),
            self.mul(_mm256_add_pd(self.mul(_mm256_add_pd(v, t2), a), t1), b),
            self.mul(_mm256_fmadd_pd(v, _mm256_set1_pd(3.0), w2), square),
            self.mul(_mm256_fmadd_pd(u, _mm256_set1_pd(4.0), w3), cube),
            self.mul(self.mul(w4, b), cube),
        ]
    }
}

/// One tile of a limb, or a scalar.
struct Weights<'a> {
    words: &'a [[u64; 4]],
    /// Zero for a scalar.
    mask: usize,
}

impl<'a> Weights<'a> {
    #[inline]
    fn new(weights: &'a [u64], index: usize) -> Self {
        match weights.len() {
            SCALAR => Self { words: weights.as_chunks().0, mask: 0 },
            _ => Self { words: tile(weights, index), mask: TILE - 1 },
        }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn get(&self, at: usize) -> __m256d {
        // SAFETY: there are more words than the mask.
        float(load(unsafe { self.words.get_unchecked(at & self.mask) }))
    }
}

#[inline]
fn tile(limb: &[u64], index: usize) -> &Tile {
    &limb.as_chunks().0.as_chunks().0[index]
}

/// The processor follows a stream once it has seen its start.
#[inline]
#[target_feature(enable = "sse")]
fn prefetch(limb: &[u64], index: usize) {
    for line in limb.iter().skip(4 * TILE * index).step_by(8).take(8) {
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(line).cast());
    }
}
