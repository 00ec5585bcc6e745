//! Eight lanes with AVX-512's 52-bit multiplier, and four with AVX2's 32-bit one.
#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "each method is only intrinsics, under the trait's one condition"
)]

use std::arch::x86_64::*;

use super::passes::Word;

pub(super) fn has_ifma() -> bool {
    has_avx2() && is_x86_feature_detected!("avx512ifma") && is_x86_feature_detected!("avx512dq")
}

pub(super) fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
}

#[target_feature(enable = "avx512f,avx512dq,avx512ifma")]
pub(super) fn with_ifma(pass: impl FnOnce()) {
    pass();
}

#[target_feature(enable = "avx2,fma")]
pub(super) fn with_avx2(pass: impl FnOnce()) {
    pass();
}

const LOW_52: i64 = (1 << 52) - 1;
const LOW_26: i64 = (1 << 26) - 1;

#[derive(Clone, Copy)]
pub(super) struct Ifma(__m512i);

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

#[derive(Clone, Copy)]
pub(super) struct Avx2(__m256i);

impl Avx2 {
    #[inline(always)]
    unsafe fn halves(self) -> [__m256i; 2] {
        [_mm256_and_si256(self.0, _mm256_set1_epi64x(LOW_26)), _mm256_srli_epi64::<26>(self.0)]
    }

    /// Half of a reduction: adds the multiple of the prime that clears `low`, and carries into `high`.
    #[inline(always)]
    unsafe fn carry(low: __m256i, high: __m256i, prime: [__m256i; 2], inverse: Self) -> __m256i {
        let [multiple, _] = Self(_mm256_mul_epu32(low, inverse.0)).halves();
        let carry = _mm256_srli_epi64::<26>(product_plus(multiple, prime[0], low));
        _mm256_add_epi64(product_plus(multiple, prime[1], high), carry)
    }
}

#[inline(always)]
unsafe fn product_plus(a: __m256i, b: __m256i, sum: __m256i) -> __m256i {
    _mm256_add_epi64(sum, _mm256_mul_epu32(a, b))
}

impl Word for Avx2 {
    const LANES: usize = 4;
    /// The sums at 2^0, 2^26 and 2^52.
    type Sum = [__m256i; 3];

    #[inline(always)]
    unsafe fn load(from: *const u64) -> Self {
        Self(_mm256_loadu_si256(from.cast()))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u64) {
        _mm256_storeu_si256(to.cast(), self.0);
    }

    #[inline(always)]
    unsafe fn splat(value: u64) -> Self {
        Self(_mm256_set1_epi64x(value as i64))
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        Self(_mm256_add_epi64(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn fold(self, prime: Self) -> Self {
        Self(_mm256_sub_epi64(
            self.0,
            _mm256_andnot_si256(_mm256_cmpgt_epi64(prime.0, self.0), prime.0),
        ))
    }

    #[inline(always)]
    unsafe fn split(self) -> [Self; 2] {
        [
            Self(_mm256_and_si256(self.0, _mm256_set1_epi64x(LOW_52))),
            Self(_mm256_srli_epi64::<52>(self.0)),
        ]
    }

    #[inline(always)]
    unsafe fn zero() -> Self::Sum {
        [_mm256_setzero_si256(); 3]
    }

    #[inline(always)]
    unsafe fn mul_add([low, middle, high]: Self::Sum, a: Self, b: Self) -> Self::Sum {
        let ([a0, a1], [b0, b1]) = (a.halves(), b.halves());
        [
            product_plus(a0, b0, low),
            product_plus(a0, b1, product_plus(a1, b0, middle)),
            product_plus(a1, b1, high),
        ]
    }

    #[inline(always)]
    unsafe fn reduce([low, middle, high]: Self::Sum, prime: Self, inverse: Self) -> Self {
        let prime = prime.halves();
        Self(Self::carry(Self::carry(low, middle, prime, inverse), high, prime, inverse))
    }

    #[inline(always)]
    unsafe fn prefetch(at: *const u64) {
        _mm_prefetch::<_MM_HINT_T0>(at.cast());
    }
}
