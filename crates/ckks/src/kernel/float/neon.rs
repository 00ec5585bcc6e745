//! Four doubles in two registers, with NEON, which every 64-bit ARM processor has.
#![allow(
    clippy::undocumented_unsafe_blocks,
    reason = "each is only intrinsics of NEON, or a move between types of one size"
)]

use std::arch::aarch64::*;
use std::mem::transmute;

use super::vector::{Vector, WIDTH, Word, operators};

#[derive(Clone, Copy)]
pub(crate) struct Neon([float64x2_t; 2]);

/// Applies an expression to the low halves of some vectors, and to the high ones.
macro_rules! halves {
    ($($vector:ident),* => $result:expr) => {
        Neon([0, 1].map(|half| {
            $(let $vector = $vector.0[half];)*
            unsafe { $result }
        }))
    };
}

operators!(
    Neon,
    |a, b| halves!(a, b => vaddq_f64(a, b)),
    halves!(a, b => vsubq_f64(a, b)),
    halves!(a, b => vmulq_f64(a, b))
);

impl Vector for Neon {
    const FUSED: bool = true;

    #[inline(always)]
    fn new(values: &[f64; WIDTH]) -> Self {
        Self(unsafe { transmute::<[f64; WIDTH], [float64x2_t; 2]>(*values) })
    }

    #[inline(always)]
    fn from_bits(word: &Word) -> Self {
        Self(unsafe { transmute::<Word, [float64x2_t; 2]>(*word) })
    }

    #[inline(always)]
    fn to_bits(self) -> Word {
        unsafe { transmute::<[float64x2_t; 2], Word>(self.0) }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        let own = self;
        halves!(own, other => {
            vreinterpretq_f64_u64(veorq_u64(vreinterpretq_u64_f64(own), vreinterpretq_u64_f64(other)))
        })
    }

    #[inline(always)]
    fn if_negative(self, value: Self) -> Self {
        let own = self;
        halves!(own, value => {
            vreinterpretq_f64_u64(vandq_u64(vcltzq_f64(own), vreinterpretq_u64_f64(value)))
        })
    }

    #[inline(always)]
    fn reverse(self) -> Self {
        let swapped = Self([self.0[1], self.0[0]]);
        halves!(swapped => vextq_f64::<1>(swapped, swapped))
    }

    #[inline(always)]
    fn transpose([a, b, c, d]: [Self; WIDTH]) -> [Self; WIDTH] {
        let ([a, b], [c, d]) = ([a.0, b.0], [c.0, d.0]);
        unsafe {
            [
                Self([vzip1q_f64(a[0], b[0]), vzip1q_f64(c[0], d[0])]),
                Self([vzip2q_f64(a[0], b[0]), vzip2q_f64(c[0], d[0])]),
                Self([vzip1q_f64(a[1], b[1]), vzip1q_f64(c[1], d[1])]),
                Self([vzip2q_f64(a[1], b[1]), vzip2q_f64(c[1], d[1])]),
            ]
        }
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        let own = self;
        halves!(own, factor, term => vfmaq_f64(term, own, factor))
    }

    #[inline(always)]
    fn mul_sub(self, factor: Self, term: Self) -> Self {
        let own = self;
        halves!(own, factor, term => vfmaq_f64(vnegq_f64(term), own, factor))
    }

    #[inline(always)]
    fn neg_mul_add(self, factor: Self, term: Self) -> Self {
        let own = self;
        halves!(own, factor, term => vfmsq_f64(term, own, factor))
    }
}
