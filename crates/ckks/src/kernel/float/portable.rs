//! Four doubles on any processor.

use super::vector::{Vector, WIDTH, Word, operators};

#[derive(Clone, Copy)]
pub(crate) struct Portable([f64; WIDTH]);

impl Portable {
    #[inline(always)]
    fn zip(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self(std::array::from_fn(|lane| combine(self.0[lane], other.0[lane])))
    }
}

operators!(Portable, |a, b| a.zip(b, |a, b| a + b), a.zip(b, |a, b| a - b), a.zip(b, |a, b| a * b));

impl Vector for Portable {
    #[inline(always)]
    fn new(values: &[f64; WIDTH]) -> Self {
        Self(*values)
    }

    #[inline(always)]
    fn from_bits(word: &Word) -> Self {
        Self(word.map(f64::from_bits))
    }

    #[inline(always)]
    fn to_bits(self) -> Word {
        self.0.map(f64::to_bits)
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        self.zip(other, |a, b| f64::from_bits(a.to_bits() ^ b.to_bits()))
    }

    #[inline(always)]
    fn if_negative(self, value: Self) -> Self {
        self.zip(value, |own, value| if own < 0.0 { value } else { 0.0 })
    }

    #[inline(always)]
    fn reverse(self) -> Self {
        let [a, b, c, d] = self.0;
        Self([d, c, b, a])
    }

    #[inline(always)]
    fn transpose(rows: [Self; WIDTH]) -> [Self; WIDTH] {
        std::array::from_fn(|column| Self(rows.map(|row| row.0[column])))
    }
}
