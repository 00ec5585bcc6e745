//! The pieces of a word whose rows stand in for it when it has none of its own.

use serde::{Deserialize, Serialize};

/// The two constants of the 32-bit FNV-1a hash.
const FNV_OFFSET: u32 = 2_166_136_261;
const FNV_PRIME: u32 = 16_777_619;

/// fastText's map from a word to the buckets of its character n-grams.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Subwords {
    /// The fewest characters in an n-gram.
    pub min_n: u8,
    /// The most characters in an n-gram.
    pub max_n: u8,
    /// The number of buckets.
    pub buckets: u32,
}

impl Subwords {
    /// The bucket of each n-gram of `<word>`, with repeats. The vector of a word outside the
    /// vocabulary is the mean of these buckets' rows.
    pub fn buckets_of(&self, word: impl AsRef<[u8]>) -> Vec<u32> {
        let word = [b"<", word.as_ref(), b">"].concat();
        let continues_character = |byte: &u8| byte & 0xC0 == 0x80;
        let characters: Vec<&[u8]> = word.chunk_by(|_, next| continues_character(next)).collect();

        let mut buckets = Vec::new();
        for start in 0..characters.len() {
            let mut hash = FNV_OFFSET;
            for (n, character) in (1..=self.max_n).zip(&characters[start..]) {
                // FNV-1a, but fastText sign-extends each byte.
                for &byte in *character {
                    hash = (hash ^ byte as i8 as u32).wrapping_mul(FNV_PRIME);
                }
                let lone_bracket = n == 1 && (start == 0 || start + 1 == characters.len());
                if n >= self.min_n && !lone_bracket {
                    buckets.extend(hash.checked_rem(self.buckets));
                }
            }
        }
        buckets
    }
}
