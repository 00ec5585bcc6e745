//! The bytes of a row: its mask or the mask's seed, and then its body.

use super::mask;
use crate::ciphertext::Seed;
use crate::context::Context;
use crate::error::{Result, require};
use crate::fraction::{Fraction, round};
use crate::parameters::Parameters;

/// What a row holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Format {
    /// The coefficients of the body that are kept, from the first.
    pub kept: usize,
    /// The bytes to which each of those is rounded.
    pub body_bytes: usize,
    /// Whether a seed stands for the mask, as it does under the secret key.
    pub seeded: bool,
}

impl Format {
    /// The most bytes of a coefficient of the body. They hold any modulus of ring 4096.
    pub const MAX_BODY_BYTES: usize = 14;

    /// Gathers the fields.
    pub fn new(kept: usize, body_bytes: usize, seeded: bool) -> Self {
        Self { kept, body_bytes, seeded }
    }

    /// The bytes of a row.
    pub fn size(self, parameters: &Parameters) -> usize {
        self.mask_size(parameters) + self.kept * self.body_bytes
    }

    /// Checks the format against the ring and a row's length, and gives where the body starts.
    pub(super) fn check(self, context: &Context, length: usize) -> Result<usize> {
        let parameters = &context.parameters;
        require(parameters.is_linear(), "its parameters are not for linear maps")?;
        let exists = self.kept <= parameters.ring()
            && (1..=Self::MAX_BODY_BYTES).contains(&self.body_bytes)
            && length == self.size(parameters);
        require(exists, "its bytes don't suit its format")?;
        Ok(self.mask_size(parameters))
    }

    /// The seed in the bytes before the body, unless they are a whole mask.
    pub(super) fn seed(self, head: &[u8]) -> Option<&Seed> {
        head.first_chunk().filter(|_| self.seeded)
    }

    pub(super) fn read_body(self, bytes: &[u8]) -> Vec<Fraction> {
        let dropped = Fraction::BITS - self.body_bits();
        let fraction = |start: usize| {
            let rest = &bytes[start..];
            // Bytes past the coefficient's own are shifted out.
            let word = match rest.first_chunk() {
                Some(&whole) => u128::from_le_bytes(whole),
                None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u128::from(byte)),
            };
            word << dropped
        };
        (0..bytes.len()).step_by(self.body_bytes).map(fraction).collect()
    }

    pub(super) fn write_body(self, body: &[Fraction], bytes: &mut [u8]) {
        self.write_words(
            body.iter().map(|&each| round(each, self.body_bits()).to_le_bytes()),
            bytes,
        );
    }

    /// Writes the body whose limbs, in coefficient form, are these.
    pub(super) fn write_limbs(self, context: &Context, limbs: &[u64], bytes: &mut [u8]) {
        let Context { fractions, kernel, .. } = context;
        if self.body_bytes >= size_of::<u64>() {
            return self.write_body(&fractions.of(limbs, self.kept), bytes);
        }

        // At least a byte of each word is dropped, and with it the word's own error.
        let dropped = u64::BITS - self.body_bits();
        let round = |word: u64| (word.wrapping_add(1 << (dropped - 1)) >> dropped).to_le_bytes();
        self.write_words(
            fractions.upper_words(*kernel, limbs, self.kept).into_iter().map(round),
            bytes,
        );
    }

    /// Writes the first bytes of each word.
    fn write_words<const N: usize>(
        self,
        words: impl Iterator<Item = [u8; N]>,
        mut bytes: &mut [u8],
    ) {
        for word in words {
            // A whole word is faster to write, and the next coefficients overwrite its excess.
            match bytes.first_chunk_mut() {
                Some(whole) => *whole = word,
                None => bytes.iter_mut().zip(word).for_each(|(place, byte)| *place = byte),
            }
            bytes = &mut bytes[self.body_bytes..];
        }
    }

    pub(super) fn body_bits(self) -> u32 {
        u8::BITS * self.body_bytes as u32
    }

    fn mask_size(self, parameters: &Parameters) -> usize {
        if self.seeded {
            return size_of::<Seed>();
        }
        parameters.all_primes().map(|prime| parameters.ring() * mask::residue_bytes(prime)).sum()
    }
}
