//! Four doubles in two registers, with WebAssembly's SIMD. It has no fused product.

use std::arch::wasm32::*;

use super::vector::{Vector, WIDTH, Word, operators};

#[derive(Clone, Copy)]
pub(crate) struct Simd128([v128; 2]);

/// Applies an instruction to the low halves of two vectors, and to the high ones.
macro_rules! halves {
    ($instruction:ident, $a:expr, $b:expr) => {
        Simd128([$instruction($a.0[0], $b.0[0]), $instruction($a.0[1], $b.0[1])])
    };
}

operators!(
    Simd128,
    |a, b| halves!(f64x2_add, a, b),
    halves!(f64x2_sub, a, b),
    halves!(f64x2_mul, a, b)
);

impl Vector for Simd128 {
    #[inline(always)]
    fn new(&[a, b, c, d]: &[f64; WIDTH]) -> Self {
        Self([f64x2(a, b), f64x2(c, d)])
    }

    #[inline(always)]
    fn from_bits(&[a, b, c, d]: &Word) -> Self {
        Self([u64x2(a, b), u64x2(c, d)])
    }

    #[inline(always)]
    fn to_bits(self) -> Word {
        // SAFETY: both are 32 bytes, and any bits are valid in both.
        unsafe { std::mem::transmute::<[v128; 2], Word>(self.0) }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        halves!(v128_xor, self, other)
    }

    #[inline(always)]
    fn if_negative(self, value: Self) -> Self {
        let is_negative = halves!(f64x2_lt, self, Self::splat(0.0));
        halves!(v128_and, is_negative, value)
    }

    #[inline(always)]
    fn reverse(self) -> Self {
        let [low, high] = self.0;
        Self([i64x2_shuffle::<1, 0>(high, high), i64x2_shuffle::<1, 0>(low, low)])
    }

    #[inline(always)]
    fn transpose([a, b, c, d]: [Self; WIDTH]) -> [Self; WIDTH] {
        let ([a, b], [c, d]) = ([a.0, b.0], [c.0, d.0]);
        let (firsts, seconds) = (i64x2_shuffle::<0, 2>, i64x2_shuffle::<1, 3>);
        [
            Self([firsts(a[0], b[0]), firsts(c[0], d[0])]),
            Self([seconds(a[0], b[0]), seconds(c[0], d[0])]),
            Self([firsts(a[1], b[1]), firsts(c[1], d[1])]),
            Self([seconds(a[1], b[1]), seconds(c[1], d[1])]),
        ]
    }
}
