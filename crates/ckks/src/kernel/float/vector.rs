//! All that the loops on doubles need of a processor.

use std::ops::{Add, Mul, Sub};

/// The doubles in a vector.
pub(crate) const WIDTH: usize = 4;

/// A vector's place in a limb. It holds residues, or for a while the bits of doubles.
pub(super) type Word = [u64; WIDTH];

/// Four doubles. Only `dispatch` names a type of this trait, and only where the processor runs it.
pub(crate) trait Vector:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    /// Whether the three methods that multiply and add round only once.
    const FUSED: bool = false;

    fn new(values: &[f64; WIDTH]) -> Self;
    fn from_bits(word: &Word) -> Self;
    fn to_bits(self) -> Word;
    fn xor(self, other: Self) -> Self;
    /// `value` in the lanes that are negative, and zero in the others.
    fn if_negative(self, value: Self) -> Self;
    fn reverse(self) -> Self;
    fn transpose(rows: [Self; WIDTH]) -> [Self; WIDTH];

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::new(&[value; WIDTH])
    }

    /// `self · factor + term`.
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    /// `self · factor - term`.
    #[inline(always)]
    fn mul_sub(self, factor: Self, term: Self) -> Self {
        self * factor - term
    }

    /// `term - self · factor`.
    #[inline(always)]
    fn neg_mul_add(self, factor: Self, term: Self) -> Self {
        term - self * factor
    }

    /// A hint, which may point anywhere.
    #[inline(always)]
    fn prefetch<T>(_at: *const T) {}
}

/// Implements `+`, `-` and `*` for a vector type, from an expression for each.
macro_rules! operators {
    ($vector:ty, |$a:ident, $b:ident| $add:expr, $sub:expr, $mul:expr) => {
        operators!($vector, Add::add, $a, $b, $add);
        operators!($vector, Sub::sub, $a, $b, $sub);
        operators!($vector, Mul::mul, $a, $b, $mul);
    };
    ($vector:ty, $operator:ident::$method:ident, $a:ident, $b:ident, $result:expr) => {
        impl std::ops::$operator for $vector {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                $result
            }
        }
    };
}
pub(super) use operators;
