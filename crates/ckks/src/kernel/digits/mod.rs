//! Sums of rows of words times small integers, with no reduction on the way.
//!
//! A word of up to 56 bits is cut into a low and a high *digit*. Each digit times a weight is one
//! product of 32-bit integers, and such products add up in 64 bits.

#[cfg(target_arch = "x86_64")]
pub(super) mod avx2;
pub(super) mod portable;

pub(crate) use portable::{DIGIT_BITS, ROWS, WORD_BYTES, Words};
