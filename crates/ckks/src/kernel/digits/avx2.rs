//! The loops on digits, four words at a time.

use std::arch::x86_64::*;

use super::portable::{self, DIGIT_BITS, ROWS, Words};

/// The words in a register.
const WIDTH: usize = 4;
/// The bytes of half a register. A shuffle stays within each half.
const HALF: usize = 16;

/// As [`portable::unpack`].
#[target_feature(enable = "avx2")]
pub(in crate::kernel) fn unpack(words: Words, bytes: &[u8], out: &mut [u64]) -> bool {
    if words.bytes > HALF / 2 {
        return portable::unpack(words, bytes, out);
    }

    // Each half is loaded from the start of a pair of words, and its second word moves to byte 8.
    let first = 0x0706_0504_0302_0100;
    let second = first + words.bytes as i64 * 0x0101_0101_0101_0101;
    let spread = _mm256_set_epi64x(second, first, second, first);
    let mask = _mm256_set1_epi64x((1 << words.bits) - 1);
    let largest = _mm256_set1_epi64x(words.limit as i64 - 1);

    // A load reads past its pair, so the last few words are left to the portable loop.
    let (pair, mut excess) = (2 * words.bytes, _mm256_setzero_si256());
    let vectors = (bytes.len().saturating_sub(HALF) / (2 * pair)).min(out.len() / WIDTH);
    for index in 0..vectors {
        // SAFETY: `vectors` is such that `HALF` bytes follow each pair, and `out` has the words.
        unsafe {
            let start = bytes.as_ptr().add(2 * pair * index);
            let halves = _mm256_loadu2_m128i(start.add(pair).cast(), start.cast());
            let values = _mm256_and_si256(_mm256_shuffle_epi8(halves, spread), mask);
            excess = _mm256_or_si256(excess, _mm256_cmpgt_epi64(values, largest));
            _mm256_storeu_si256(out.as_mut_ptr().add(WIDTH * index).cast(), values);
        }
    }
    let rest = portable::unpack(words, &bytes[2 * pair * vectors..], &mut out[WIDTH * vectors..]);
    rest && _mm256_testz_si256(excess, excess) == 1
}

/// As [`portable::add`].
#[target_feature(enable = "avx2")]
pub(in crate::kernel) fn add(
    rows: [&[u64]; ROWS],
    weights: [i32; ROWS],
    low: &mut [i64],
    high: &mut [i64],
) {
    assert!(high.len() == low.len() && rows.iter().all(|row| row.len() == low.len()));
    let mask = _mm256_set1_epi64x((1 << DIGIT_BITS) - 1);
    let factors = weights.map(|weight| _mm256_set1_epi32(weight));

    let whole = low.len() / WIDTH * WIDTH;
    for at in (0..whole).step_by(WIDTH) {
        // SAFETY: by the assertion, every slice has `WIDTH` words from `at`.
        unsafe {
            let (low, high) = (low.as_mut_ptr().add(at).cast(), high.as_mut_ptr().add(at).cast());
            let (mut lows, mut highs) = (_mm256_loadu_si256(low), _mm256_loadu_si256(high));
            for (row, &factor) in rows.iter().zip(&factors) {
                let words = _mm256_loadu_si256(row.as_ptr().add(at).cast());
                let upper = _mm256_srli_epi64::<{ DIGIT_BITS as i32 }>(words);
                lows =
                    _mm256_add_epi64(lows, _mm256_mul_epi32(_mm256_and_si256(words, mask), factor));
                highs = _mm256_add_epi64(highs, _mm256_mul_epi32(upper, factor));
            }
            _mm256_storeu_si256(low, lows);
            _mm256_storeu_si256(high, highs);
        }
    }
    portable::add(rows.map(|row| &row[whole..]), weights, &mut low[whole..], &mut high[whole..]);
}
