//! The loops on digits for any processor. They also finish what a vector loop leaves over.

/// The bits of a low digit: two of them hold any prime, and any modulus of ring 2048.
pub(crate) const DIGIT_BITS: u32 = 27;
/// The most bytes of a word, whose high digit then fits a positive 32-bit integer.
pub(crate) const WORD_BYTES: usize = 7;
/// The rows that are added in one pass over the sums.
pub(crate) const ROWS: usize = 4;

/// How words lie in bytes: little-endian, one after another.
#[derive(Clone, Copy)]
pub(crate) struct Words {
    /// From the start of one to that of the next.
    pub bytes: usize,
    /// The low bits that count: those of at most [`WORD_BYTES`].
    pub bits: u32,
    /// Each should be below this.
    pub limit: u64,
}

/// Reads a word for each place of `out`, and tells whether all are below the limit.
#[inline(always)]
pub(in crate::kernel) fn unpack(words: Words, bytes: &[u8], out: &mut [u64]) -> bool {
    let (mask, mut largest) = ((1 << words.bits) - 1, 0);
    for (index, place) in out.iter_mut().enumerate() {
        let rest = &bytes[index * words.bytes..];
        let word = match rest.first_chunk() {
            Some(&whole) => u64::from_le_bytes(whole),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        *place = word & mask;
        largest = largest.max(*place);
    }
    largest < words.limit
}

/// Adds `Σ weight · row` to the sums of the low digits and of the high ones, modulo 2^64.
#[inline(always)]
pub(in crate::kernel) fn add(
    rows: [&[u64]; ROWS],
    weights: [i32; ROWS],
    low: &mut [i64],
    high: &mut [i64],
) {
    for (row, weight) in rows.into_iter().zip(weights) {
        let times = |digit: u64| i64::from(digit as i32) * i64::from(weight);
        for ((word, low), high) in row.iter().zip(&mut *low).zip(&mut *high) {
            *low = low.wrapping_add(times(word % (1 << DIGIT_BITS)));
            *high = high.wrapping_add(times(word >> DIGIT_BITS));
        }
    }
}
