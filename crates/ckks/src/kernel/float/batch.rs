//! A few vectors that take each step together.
//!
//! A modular product is a long chain of instructions, each waiting for the last. Written side by side,
//! several chains keep the processor busy.

use std::ops::{Add, Sub};

use super::field::Field;
use super::vector::{Vector, Word};

#[derive(Clone, Copy)]
pub(super) struct Batch<V, const N: usize>(pub [V; N]);

/// A batch with `$value` at each place `$at`. A closure would not have the kernel's instructions.
macro_rules! each {
    ($at:ident => $value:expr) => {{
        let mut values = [V::splat(0.0); N];
        for ($at, value) in values.iter_mut().enumerate() {
            *value = $value;
        }
        Batch(values)
    }};
}

impl<V: Vector, const N: usize> Batch<V, N> {
    #[inline(always)]
    pub(super) fn repeat(vector: V) -> Self {
        Self([vector; N])
    }

    #[inline(always)]
    pub(super) fn from_bits(words: &[Word; N]) -> Self {
        each!(at => V::from_bits(&words[at]))
    }

    #[inline(always)]
    pub(super) fn from_integers(words: &[Word; N]) -> Self {
        each!(at => super::field::float(&words[at]))
    }

    #[inline(always)]
    pub(super) fn store_bits(self, words: &mut [Word; N]) {
        for (word, vector) in words.iter_mut().zip(self.0) {
            *word = vector.to_bits();
        }
    }

    /// See [`Field::residue`].
    #[inline(always)]
    pub(super) fn store_residues(self, field: Field<V>, words: &mut [Word; N]) {
        for (word, vector) in words.iter_mut().zip(self.0) {
            *word = field.residue(vector);
        }
    }

    /// See [`Field::mul`].
    #[inline(always)]
    pub(super) fn times(self, field: Field<V>, Self(y): Self) -> Self {
        let Self(x) = self;
        if !V::FUSED {
            return each!(at => field.mul(x[at], y[at]));
        }
        let rounded: Self = each!(at => x[at] * y[at]);
        let lost = each!(at => x[at].mul_sub(y[at], rounded.0[at]));
        rounded.reduce(field) + lost
    }

    /// See [`Field::reduce`].
    #[inline(always)]
    pub(super) fn reduce(self, field: Field<V>) -> Self {
        let Batch(quotients): Self = each!(at => field.quotient(self.0[at]));
        each!(at => field.remainder(self.0[at], quotients[at]))
    }
}

impl<V: Vector, const N: usize> Add for Batch<V, N> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        each!(at => self.0[at] + other.0[at])
    }
}

impl<V: Vector, const N: usize> Sub for Batch<V, N> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        each!(at => self.0[at] - other.0[at])
    }
}
