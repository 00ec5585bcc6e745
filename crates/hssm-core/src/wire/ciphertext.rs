//! A ciphertext as plain limbs, and its packed form.

use chacha20::ChaCha20;
use chacha20::cipher::{KeyIvInit, StreamCipher};

use super::frame::Reader;
use crate::parameters::bits;
use crate::{Parameters, Result};

/// The most parts of a stored ciphertext: those of an unrelinearised quartic.
const MAX_PARTS: usize = 5;

/// A ChaCha20 key that stands for a uniform polynomial.
pub type Seed = [u8; 32];

/// The polynomials `c_k` of a ciphertext, whose message is `Σ c_k s^k`.
///
/// Each is one limb after another, for the first primes of the parameters, the special ones last.
/// A limb holds the residues of the polynomial's values at the roots, in OpenFHE's order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ciphertext {
    /// The polynomials.
    pub parts: Vec<Vec<u64>>,
    /// If set, the second of two parts is its [`expand`]ed form.
    pub seed: Option<Seed>,
}

impl Ciphertext {
    /// A ciphertext with no seed.
    pub fn new(parts: Vec<Vec<u64>>) -> Self {
        Self { parts, seed: None }
    }

    /// `(body, expand(seed))`.
    pub fn seeded(body: Vec<u64>, mask: Vec<u64>, seed: Seed) -> Self {
        Self { parts: vec![body, mask], seed: Some(seed) }
    }

    pub(super) fn limbs(&self, parameters: &Parameters) -> usize {
        self.parts[0].len() / parameters.ring()
    }

    pub(super) fn packed_size(&self, parameters: &Parameters) -> usize {
        size(parameters, self.parts.len(), self.limbs(parameters), self.seed.is_some())
    }

    pub(super) fn pack(&self, parameters: &Parameters, bytes: &mut Vec<u8>) {
        bytes.extend([
            self.parts.len() as u8,
            self.limbs(parameters) as u8,
            self.seed.is_some().into(),
        ]);
        bytes.extend(self.seed.iter().flatten());
        for part in &self.parts[..if self.seed.is_some() { 1 } else { self.parts.len() }] {
            for (limb, prime) in part.chunks(parameters.ring()).zip(moduli(parameters)) {
                pack_limb(limb, bits(prime), bytes);
            }
        }
    }

    pub(super) fn unpack(parameters: &Parameters, reader: &mut Reader) -> Result<Self> {
        let ([parts, limbs], seeded) = (reader.array()?.map(usize::from), reader.flag()?);
        let sound = (2..=if seeded { 2 } else { MAX_PARTS }).contains(&parts)
            && (1..=moduli(parameters).count()).contains(&limbs);
        reader.require(sound, || format!("a ciphertext has {parts} parts of {limbs} limbs"))?;
        let seed: Option<Seed> = seeded.then(|| reader.array()).transpose()?;
        let mut part = || {
            let mut packed = reader.take(part_size(parameters, limbs))?;
            let mut values = Vec::with_capacity(limbs * parameters.ring());
            for prime in moduli(parameters).take(limbs) {
                let limb;
                (limb, packed) = packed.split_at(parameters.ring() / 8 * bits(prime) as usize);
                let largest = unpack_limb(limb, bits(prime) as usize, &mut values);
                reader.require(largest < prime, || {
                    format!("a limb holds {largest}, which is not below its prime {prime}")
                })?;
            }
            Ok(values)
        };
        match seed {
            Some(seed) => Ok(Self::seeded(part()?, expand(&seed, parameters, limbs), seed)),
            None => Ok(Self::new((0..parts).map(|_| part()).collect::<Result<_>>()?)),
        }
    }
}

/// The uniform polynomial that a seed stands for, on the first `limbs` primes.
///
/// Limb `i` reads the ChaCha20 stream with the nonce `i` as 64-bit little-endian words, cuts each to
/// the width of its prime, and skips those that are not below the prime.
pub fn expand(seed: &Seed, parameters: &Parameters, limbs: usize) -> Vec<u64> {
    let mut values = Vec::with_capacity(limbs * parameters.ring());
    for (index, prime) in moduli(parameters).take(limbs).enumerate() {
        let nonce: [u8; 12] = std::array::from_fn(|at| if at == 0 { index as u8 } else { 0 });
        let mut stream = ChaCha20::new(seed.into(), &nonce.into());
        let (end, mask) = ((index + 1) * parameters.ring(), (1 << bits(prime)) - 1);
        while values.len() < end {
            let mut buffer = [0; 4096];
            let block = &mut buffer[..(8 * (end - values.len())).min(4096)];
            stream.apply_keystream(block);
            let words = block.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word) & mask);
            // Most primes are so near a power of two that nothing is skipped, and the unfiltered copy is vectorised.
            if words.clone().fold(true, |below, word| below & (word < prime)) {
                values.extend(words);
            } else {
                values.extend(words.filter(|&word| word < prime));
            }
        }
    }
    values
}

/// The packed size of a ciphertext.
pub(super) fn size(parameters: &Parameters, parts: usize, limbs: usize, seeded: bool) -> usize {
    3 + if seeded {
        size_of::<Seed>() + part_size(parameters, limbs)
    } else {
        parts * part_size(parameters, limbs)
    }
}

fn part_size(parameters: &Parameters, limbs: usize) -> usize {
    moduli(parameters).take(limbs).map(|prime| parameters.ring() / 8 * bits(prime) as usize).sum()
}

fn moduli(parameters: &Parameters) -> impl Iterator<Item = u64> {
    parameters.primes().iter().chain(parameters.special()).copied()
}

/// A ring is a multiple of 64 values, so the last word is always whole.
fn pack_limb(values: &[u64], width: u32, bytes: &mut Vec<u8>) {
    let (mut word, mut filled) = (0, 0);
    for &value in values {
        word |= value << filled;
        filled += width;
        if filled >= u64::BITS {
            bytes.extend_from_slice(&word.to_le_bytes());
            filled -= u64::BITS;
            word = value >> (width - filled);
        }
    }
}

/// Appends the values, and gives the largest.
fn unpack_limb(bytes: &[u8], width: usize, values: &mut Vec<u64>) -> u64 {
    let mut largest = 0;
    values.extend((0..bytes.len() * 8 / width).map(|index| {
        // The last values are read from the last word, with a longer shift.
        let start = (index * width / 8).min(bytes.len() - 8);
        let word = bytes[start..].first_chunk().map_or(0, |&word| u64::from_le_bytes(word));
        let value = (word >> (index * width - 8 * start)) & ((1 << width) - 1);
        largest = largest.max(value);
        value
    }));
    largest
}
