//! The mask of a row: whole, or as the seed that stands for it.

use aes::Aes256Enc;
use aes::cipher::{KeyIvInit, StreamCipher};

use crate::ciphertext::Seed;
use crate::context::Context;
use crate::error::{Result, require};
use crate::kernel::Words;
use crate::parameters::bits;

/// The words of key stream that are drawn at a time, so that they stay in the first cache.
const BLOCK: usize = 512;

/// The bytes of a residue.
pub(super) fn residue_bytes(prime: u64) -> usize {
    bits(prime).div_ceil(u8::BITS) as usize
}

/// Fills `mask` with the uniform polynomial that a seed stands for.
///
/// A server spends much of a large request's time here, so the stream is that of AES-256 in counter
/// mode, for which processors have instructions. Each limb takes a word for each value, cut to the
/// width of its prime. Then each value that is not below the prime takes further words until it is.
pub(super) fn expand(context: &Context, seed: &Seed, mask: &mut [u64]) {
    let mut stream = ctr::Ctr32LE::<Aes256Enc>::new(seed.into(), &Default::default());
    let mut buffer = [0; BLOCK * size_of::<u64>()];
    for (limb, modulus) in mask.chunks_mut(context.dimension()).zip(context.moduli.iter()) {
        let prime = modulus.prime;
        let words = Words { bytes: residue_bytes(prime), bits: bits(prime), limit: prime };
        let mut draw = |values: &mut [u64]| {
            let bytes = &mut buffer[..values.len() * words.bytes];
            stream.write_keystream(bytes);
            context.kernel.unpack(words, bytes, values)
        };

        let all_below = limb.chunks_mut(BLOCK).fold(true, |below, values| draw(values) & below);
        if !all_below {
            for value in limb.iter_mut().filter(|value| **value >= prime) {
                while !draw(std::slice::from_mut(value)) {}
            }
        }
    }
}

/// Reads a whole mask, and checks each residue against its prime.
pub(super) fn read(context: &Context, mut bytes: &[u8], mask: &mut [u64]) -> Result<()> {
    for (limb, modulus) in mask.chunks_mut(context.dimension()).zip(context.moduli.iter()) {
        let size = residue_bytes(modulus.prime);
        let words = Words { bytes: size, bits: u8::BITS * size as u32, limit: modulus.prime };
        require(context.kernel.unpack(words, bytes, limb), "a residue is not below its prime")?;
        bytes = &bytes[size * limb.len()..];
    }
    Ok(())
}

/// Writes a whole mask.
pub(super) fn write(context: &Context, mask: &[u64], mut bytes: &mut [u8]) {
    for (limb, modulus) in context.split(mask) {
        let size = residue_bytes(modulus.prime);
        for (place, residue) in bytes.chunks_exact_mut(size).zip(limb) {
            place.copy_from_slice(&residue.to_le_bytes()[..size]);
        }
        bytes = &mut bytes[size * limb.len()..];
    }
}
