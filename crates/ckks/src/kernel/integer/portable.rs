//! One lane, on any processor.

use super::passes::Word;
use crate::modulus::RADIX_BITS;

const LOW: u64 = (1 << RADIX_BITS) - 1;

impl Word for u64 {
    const LANES: usize = 1;
    type Sum = u128;

    unsafe fn load(from: *const u64) -> Self {
        // SAFETY: the passes stay within their slices.
        unsafe { *from }
    }

    unsafe fn store(self, to: *mut u64) {
        // SAFETY: the passes stay within their slices.
        unsafe { *to = self }
    }

    unsafe fn splat(value: u64) -> Self {
        value
    }

    unsafe fn add(self, other: Self) -> Self {
        self + other
    }

    unsafe fn fold(self, prime: Self) -> Self {
        self.min(self.wrapping_sub(prime))
    }

    unsafe fn split(self) -> [Self; 2] {
        [self & LOW, self >> RADIX_BITS]
    }

    unsafe fn zero() -> u128 {
        0
    }

    unsafe fn mul_add(sum: u128, a: Self, b: Self) -> u128 {
        sum + u128::from(a) * u128::from(b)
    }

    unsafe fn reduce(sum: u128, prime: Self, inverse: Self) -> Self {
        let multiple = (sum as u64).wrapping_mul(inverse) & LOW;
        ((sum + u128::from(multiple) * u128::from(prime)) >> RADIX_BITS) as u64
    }
}
