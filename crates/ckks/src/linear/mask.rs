//! The mask of a row: whole, or as the seed that stands for it.

use aes::Aes256Enc;
use aes::cipher::{KeyIvInit, StreamCipher, StreamCipherSeek};

use crate::ciphertext::Seed;
use crate::context::Context;
use crate::error::{Result, require};
use crate::kernel::{DIGIT_BITS, WORD_BYTES, Words};
use crate::parameters::bits;

/// The words of key stream that are drawn at a time. They stay in the first cache, and are whole runs
/// of the 30 blocks that the cipher takes together.
const BLOCK: usize = 480;

/// The mask of a row that is yet to be encrypted. It can't be cloned, and encrypting uses it up; so
/// never hold one across a fork.
///
/// WebAssembly has no instruction for AES, but its host has, and can make the key stream ahead.
pub struct FreshMask {
    seed: Seed,
    /// The start of the seed's key stream, or nothing.
    ahead: Vec<u8>,
}

impl FreshMask {
    /// Draws a seed.
    pub fn new(context: &Context) -> Result<Self> {
        Ok(Self { seed: context.provider.seed()?, ahead: Vec::new() })
    }

    /// The bytes of key stream that a mask takes, unless some words are skipped.
    pub fn stream_bytes(context: &Context) -> usize {
        context.dimension() * seed_moduli(context).into_iter().map(residue_bytes).sum::<usize>()
    }

    /// The key of its stream, which is public.
    pub fn seed(&self) -> &Seed {
        &self.seed
    }

    /// Takes the start of its key stream. A wrong one might hide nothing, so its end is checked.
    pub fn set_stream(&mut self, ahead: Vec<u8>) -> Result<()> {
        let (mut stream, mut end) = (key_stream(&self.seed), [0; 16]);
        stream.seek(ahead.len().saturating_sub(end.len()));
        stream.write_keystream(&mut end);
        require(ahead.ends_with(&end), "its key stream is not that of its seed")?;
        self.ahead = ahead;
        Ok(())
    }

    pub(super) fn expand(self, context: &Context) -> Vec<u64> {
        expand(context, &self.seed, &self.ahead)
    }
}

/// A server spends much of a large request's time on this, so it is AES-256 in counter mode, for which
/// processors have instructions. The counter is Web Crypto's.
fn key_stream(seed: &Seed) -> ctr::Ctr32BE<Aes256Enc> {
    KeyIvInit::new(seed.into(), &Default::default())
}

/// The bytes of a number below `modulus`.
pub(super) fn residue_bytes(modulus: u64) -> usize {
    bits(modulus).div_ceil(u8::BITS) as usize
}

/// The moduli of the integers that a seed stands for: the product of all primes if two digits hold
/// that, and else each prime.
pub(super) fn seed_moduli(context: &Context) -> Vec<u64> {
    let primes = context.parameters.all_primes();
    if context.parameters.log2_modulus() <= 2 * DIGIT_BITS {
        vec![primes.product()]
    } else {
        primes.collect()
    }
}

/// Fills `integers` with a ring of uniform values for each of the [`seed_moduli`].
///
/// Each value takes a word of the key stream, cut to the width of its modulus. Then each value that is
/// not below the modulus takes further words until it is. `ahead` is as much of the stream as is known.
pub(super) fn draw(context: &Context, seed: &Seed, ahead: &[u8], integers: &mut [u64]) {
    let (mut stream, mut taken) = (key_stream(seed), 0);
    let mut buffer = [0; BLOCK * WORD_BYTES];
    for (values, limit) in integers.chunks_mut(context.dimension()).zip(seed_moduli(context)) {
        let words = Words { bytes: residue_bytes(limit), bits: bits(limit), limit };
        let mut fill = |values: &mut [u64]| {
            let (start, length) = (taken, values.len() * words.bytes);
            taken += length;
            let bytes = ahead.get(start..taken).unwrap_or_else(|| {
                stream.seek(start);
                stream.write_keystream(&mut buffer[..length]);
                &buffer[..length]
            });
            context.kernel.unpack(words, bytes, values)
        };

        let unsound = values.chunks_mut(BLOCK).filter_map(|block| (!fill(block)).then_some(block));
        for value in Vec::from_iter(unsound).into_iter().flatten().filter(|value| **value >= limit)
        {
            while !fill(std::slice::from_mut(value)) {}
        }
    }
}

/// The uniform polynomial that a seed stands for, on all primes.
pub(super) fn expand(context: &Context, seed: &Seed, ahead: &[u8]) -> Vec<u64> {
    let mut integers = vec![0; seed_moduli(context).len() * context.dimension()];
    draw(context, seed, ahead, &mut integers);
    if context.limbs(&integers) == context.moduli.len() {
        return integers;
    }
    let mut mask = Vec::with_capacity(context.moduli.len() * context.dimension());
    for modulus in context.moduli.iter() {
        context.kernel.extend(&mut mask, integers.iter().map(|&value| modulus.lift(value as i64)));
    }
    mask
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
