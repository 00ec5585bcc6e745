//! A result on its way back: mask and body as integers modulo `2^bits`, packed from the lowest bit.

use super::clipped::Clipped;
use crate::context::Context;
use crate::error::{Result, require};
use crate::fraction::round;
use crate::parameters::Parameters;
use crate::secret::SecretKey;

/// The most bits of a rounded coefficient. A double holds them exactly.
pub const MAX_ROUNDED_BITS: u32 = 52;
/// The low bits that decryption withholds. With them, each result would be an exact linear equation
/// in the secret; without, it has an error of deviation 4.6, which is more than a fresh one's.
pub const HIDDEN_BITS: u32 = 4;

/// The bytes of a result with so many coefficients of its body.
pub fn rounded_size(parameters: &Parameters, kept: usize, bits: u32) -> usize {
    ((parameters.ring() + kept) * bits as usize).div_ceil(u8::BITS as usize)
}

impl Clipped {
    /// Its bytes, with the coefficients of the mask and then of the body rounded to `bits` each.
    pub fn write_rounded(mut self, context: &Context, bits: u32) -> Result<Vec<u8>> {
        check_bits(bits)?;
        for (index, limb) in self.mask.chunks_mut(context.dimension()).enumerate() {
            context.backward(index, limb, 1);
        }
        let mask = context.fractions.of(&self.mask, context.dimension());

        let size = rounded_size(&context.parameters, self.body.len(), bits);
        let (mut bytes, mut pending, mut filled) =
            (Vec::with_capacity(size + size_of::<u64>()), 0, 0);
        for &fraction in mask.iter().chain(&self.body) {
            pending |= round(fraction, bits) << filled;
            filled += bits;
            if filled >= u64::BITS {
                bytes.extend((pending as u64).to_le_bytes());
                (pending, filled) = (pending >> u64::BITS, filled - u64::BITS);
            }
        }
        bytes.extend((pending as u64).to_le_bytes());
        bytes.truncate(size);
        Ok(bytes)
    }
}

#[doc(hidden)]
impl SecretKey {
    /// The message of a result, at the `places` that its body stands for, as shares of the modulus
    /// in [-1/2, 1/2). Each is the middle of its interval of `2^HIDDEN_BITS` units, so it keeps its sign.
    pub fn decrypt_rounded(&self, bytes: &[u8], bits: u32, places: &[usize]) -> Result<Vec<f64>> {
        let (context, dimension) = (&self.context, self.context.dimension());
        check_bits(bits)?;
        let suits = bytes.len() == rounded_size(&context.parameters, places.len(), bits)
            && places.iter().all(|&place| place < dimension);
        require(suits, "its bytes don't suit its format")?;
        let words = unpack(bytes, bits, dimension + places.len());
        let (mask, body) = words.split_at(dimension);

        let share = |(product, &body): (&i64, &i64)| {
            let phase = product.wrapping_add(body);
            let interval = phase << (i64::BITS - bits) >> (i64::BITS - bits + HIDDEN_BITS);
            (interval as f64 + 0.5) / (1u64 << (bits - HIDDEN_BITS)) as f64
        };
        Ok(self.times(mask, bits, places).iter().zip(body).map(share).collect())
    }
}

fn check_bits(bits: u32) -> Result<()> {
    require((HIDDEN_BITS + 1..=MAX_ROUNDED_BITS).contains(&bits), "its precision is out of range")
}

fn unpack(bytes: &[u8], bits: u32, count: usize) -> Vec<i64> {
    let word = |index: usize| {
        // The last values are read from the last word, with a longer shift.
        let offset = index * bits as usize;
        let start = (offset / 8).min(bytes.len() - size_of::<u64>());
        let word = bytes[start..].first_chunk().map_or(0, |&word| u64::from_le_bytes(word));
        (word >> (offset - 8 * start) & ((1 << bits) - 1)) as i64
    };
    (0..count).map(word).collect()
}
