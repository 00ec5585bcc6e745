//! Eight lanes with AVX-512's 52-bit multiplier.
#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "each method is only intrinsics, under the trait's one condition"
)]

use std::arch::x86_64::*;

use super::passes::Word;

const LOW_52: i64 = (1 << 52) - 1;

#[derive(Clone, Copy)]
pub(crate) struct Ifma(__m512i);

impl Ifma {
    pub(crate) fn is_available() -> bool {
        is_x86_feature_detected!("avx512ifma") && is_x86_feature_detected!("avx512dq")
    }

    /// Lets the compiler use these instructions in `work`, which it must inline.
    #[target_feature(enable = "avx512f,avx512dq,avx512ifma")]
    pub(crate) fn enabled(work: impl FnOnce()) {
        work();
    }
}

impl Word for Ifma {
    const LANES: usize = 8;
    /// The sums of the products' low and high 52 bits.
    type Sum = [__m512i; 2];

    #[inline(always)]
    unsafe fn load(from: *const u64) -> Self {
        Self(_mm512_loadu_si512(from.cast()))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u64) {
        _mm512_storeu_si512(to.cast(), self.0);
    }

    #[inline(always)]
    unsafe fn splat(value: u64) -> Self {
        Self(_mm512_set1_epi64(value as i64))
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        Self(_mm512_add_epi64(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn fold(self, prime: Self) -> Self {
        Self(_mm512_min_epu64(self.0, _mm512_sub_epi64(self.0, prime.0)))
    }

    #[inline(always)]
    unsafe fn split(self) -> [Self; 2] {
        [
            Self(_mm512_and_si512(self.0, _mm512_set1_epi64(LOW_52))),
            Self(_mm512_srli_epi64::<52>(self.0)),
        ]
    }

    #[inline(always)]
    unsafe fn zero() -> Self::Sum {
        [_mm512_setzero_si512(); 2]
    }

    #[inline(always)]
    unsafe fn mul_add([low, high]: Self::Sum, a: Self, b: Self) -> Self::Sum {
        [_mm512_madd52lo_epu64(low, a.0, b.0), _mm512_madd52hi_epu64(high, a.0, b.0)]
    }

    #[inline(always)]
    unsafe fn reduce([low, high]: Self::Sum, prime: Self, inverse: Self) -> Self {
        let multiple = _mm512_madd52lo_epu64(_mm512_setzero_si512(), low, inverse.0);
        // The multiple's low half rounds `low` up to a multiple of 2^52, so it need not be computed.
        let carry = _mm512_srli_epi64::<52>(_mm512_add_epi64(low, _mm512_set1_epi64(LOW_52)));
        Self(_mm512_madd52hi_epu64(_mm512_add_epi64(high, carry), multiple, prime.0))
    }

    #[inline(always)]
    unsafe fn prefetch(at: *const u64) {
        _mm_prefetch::<_MM_HINT_T0>(at.cast());
    }
}
