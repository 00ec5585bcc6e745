//! Four doubles in one register, with AVX2 and FMA.
#![allow(
    clippy::undocumented_unsafe_blocks,
    reason = "each is one intrinsic that the processor has, or a move between types of one size"
)]

use std::arch::x86_64::*;
use std::mem::transmute;

use super::vector::{Vector, WIDTH, Word, operators};

#[derive(Clone, Copy)]
pub(crate) struct Avx2(__m256d);

impl Avx2 {
    pub(crate) fn is_available() -> bool {
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
    }

    /// Lets the compiler use these instructions in `work`, which it must inline.
    #[target_feature(enable = "avx2,fma")]
    pub(crate) fn enabled(work: impl FnOnce()) {
        work();
    }
}

operators!(
    Avx2,
    |a, b| Self(unsafe { _mm256_add_pd(a.0, b.0) }),
    Self(unsafe { _mm256_sub_pd(a.0, b.0) }),
    Self(unsafe { _mm256_mul_pd(a.0, b.0) })
);

impl Vector for Avx2 {
    const FUSED: bool = true;

    #[inline(always)]
    fn new(values: &[f64; WIDTH]) -> Self {
        Self(unsafe { transmute::<[f64; WIDTH], __m256d>(*values) })
    }

    #[inline(always)]
    fn from_bits(word: &Word) -> Self {
        Self(unsafe { transmute::<Word, __m256d>(*word) })
    }

    #[inline(always)]
    fn to_bits(self) -> Word {
        unsafe { transmute::<__m256d, Word>(self.0) }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(unsafe { _mm256_xor_pd(self.0, other.0) })
    }

    #[inline(always)]
    fn if_negative(self, value: Self) -> Self {
        let negative = unsafe { _mm256_cmp_pd::<_CMP_LT_OQ>(self.0, _mm256_setzero_pd()) };
        Self(unsafe { _mm256_and_pd(negative, value.0) })
    }

    #[inline(always)]
    fn reverse(self) -> Self {
        Self(unsafe { _mm256_permute4x64_pd::<0b00_01_10_11>(self.0) })
    }

    #[inline(always)]
    fn transpose([a, b, c, d]: [Self; WIDTH]) -> [Self; WIDTH] {
        const LOW_HALVES: i32 = 0x20;
        const HIGH_HALVES: i32 = 0x31;
        unsafe {
            let (even_ab, odd_ab) = (_mm256_unpacklo_pd(a.0, b.0), _mm256_unpackhi_pd(a.0, b.0));
            let (even_cd, odd_cd) = (_mm256_unpacklo_pd(c.0, d.0), _mm256_unpackhi_pd(c.0, d.0));
            [
                Self(_mm256_permute2f128_pd::<LOW_HALVES>(even_ab, even_cd)),
                Self(_mm256_permute2f128_pd::<LOW_HALVES>(odd_ab, odd_cd)),
                Self(_mm256_permute2f128_pd::<HIGH_HALVES>(even_ab, even_cd)),
                Self(_mm256_permute2f128_pd::<HIGH_HALVES>(odd_ab, odd_cd)),
            ]
        }
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(unsafe { _mm256_set1_pd(value) })
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(unsafe { _mm256_fmadd_pd(self.0, factor.0, term.0) })
    }

    #[inline(always)]
    fn mul_sub(self, factor: Self, term: Self) -> Self {
        Self(unsafe { _mm256_fmsub_pd(self.0, factor.0, term.0) })
    }

    #[inline(always)]
    fn neg_mul_add(self, factor: Self, term: Self) -> Self {
        Self(unsafe { _mm256_fnmadd_pd(self.0, factor.0, term.0) })
    }

    #[inline(always)]
    fn prefetch<T>(at: *const T) {
        unsafe { _mm_prefetch::<_MM_HINT_T0>(at.cast()) }
    }
}
