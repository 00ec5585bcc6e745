//! Between integers and doubles, by sums alone. AVX2 and WebAssembly have no vector instruction for
//! `as`, so a loop with these is vectorised where one with that is not.

/// Within 2^51 of this, doubles lie one apart, and so count up with their bits.
const OFFSET: f64 = 1.5 * (1u64 << 52) as f64;

/// An integer of at most 2^51 in magnitude, as a double.
#[inline(always)]
pub(crate) fn to_double(integer: i64) -> f64 {
    f64::from_bits(OFFSET.to_bits().wrapping_add_signed(integer)) - OFFSET
}

/// The integer nearest to a double of at most 2^51 in magnitude.
#[inline(always)]
pub(crate) fn to_nearest(double: f64) -> i64 {
    (double + OFFSET).to_bits().wrapping_sub(OFFSET.to_bits()).cast_signed()
}
