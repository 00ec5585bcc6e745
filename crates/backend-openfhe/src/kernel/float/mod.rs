//! Exact modular arithmetic on four doubles, with AVX2 and FMA.
//!
//! A residue is a signed integer below 2^53. Bounds are in units of the prime, which is below 2^50.

pub(super) mod passes;
pub(super) mod transform;

use std::arch::x86_64::*;

/// A double in [2^52, 2^53) has its integer in its low bits.
const INTEGER: f64 = (1u64 << 52) as f64;

pub(super) fn is_available() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
}

#[target_feature(enable = "avx2,fma")]
pub(super) fn with_instructions(pass: impl FnOnce()) {
    pass();
}

#[derive(Clone, Copy)]
struct Field {
    prime: __m256d,
    inverse: __m256d,
}

impl Field {
    #[inline]
    #[target_feature(enable = "avx2")]
    fn new(prime: f64) -> Self {
        Self { prime: _mm256_set1_pd(prime), inverse: _mm256_set1_pd(prime.recip()) }
    }

    /// At most `1/2 + |xy|/4`, for `|xy|` below 2. FMA recovers what rounding took from the product.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn mul(self, x: __m256d, y: __m256d) -> __m256d {
        let rounded = _mm256_mul_pd(x, y);
        _mm256_add_pd(self.reduce(rounded), _mm256_fmsub_pd(x, y, rounded))
    }

    /// Takes off the nearest multiple of the prime, whose factor must be below 2^51.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn reduce(self, x: __m256d) -> __m256d {
        let shift = _mm256_set1_pd(1.5 * INTEGER);
        _mm256_fnmadd_pd(
            _mm256_sub_pd(_mm256_fmadd_pd(x, self.inverse, shift), shift),
            self.prime,
            x,
        )
    }

    /// The least residue, as an integer, of a value whose magnitude is below 1.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn residue(self, x: __m256d) -> __m256d {
        let lift = _mm256_and_pd(_mm256_cmp_pd::<_CMP_LT_OQ>(x, _mm256_setzero_pd()), self.prime);
        let shift = _mm256_set1_pd(INTEGER);
        _mm256_xor_pd(_mm256_add_pd(_mm256_add_pd(x, lift), shift), shift)
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn float(integers: __m256d) -> __m256d {
    _mm256_sub_pd(_mm256_or_pd(integers, _mm256_set1_pd(INTEGER)), _mm256_set1_pd(INTEGER))
}

#[inline]
#[target_feature(enable = "avx2")]
fn load(word: &[u64; 4]) -> __m256d {
    // SAFETY: the array is one word long.
    unsafe { _mm256_loadu_pd(word.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx2")]
fn store(word: &mut [u64; 4], value: __m256d) {
    // SAFETY: the array is one word long.
    unsafe { _mm256_storeu_pd(word.as_mut_ptr().cast(), value) }
}
