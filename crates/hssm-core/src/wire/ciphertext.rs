//! The bytes of a ciphertext.
//!
//! A ciphertext is polynomials `c_0 … c_k` of `Z[X]/(X^N + 1)`, its *parts*. Under the secret `s`, its
//! message is `Σ c_i s^i`. A *limb* is one part modulo one prime.
//!
//! | bytes | content |
//! | --- | --- |
//! | 1 | parts: 2 to 5 |
//! | 1 | limbs: it lies on that many of the frame's primes, from the first. In an evaluation key, the last `K` are the special ones |
//! | 1 | 1 if a seed stands for `c_1`, and then there are two parts; else 0 |
//! | 32 | the seed, if there is one |
//! | | each part that no seed stands for, limb after limb |
//!
//! A limb on a prime of `b` bits is `N` residues of `b` bits, packed from the lowest bit of the first byte.
//! Residue `j` is the polynomial's value at `ψ^(2 rev(j) + 1)`. There `ψ` is the least primitive 2`N`-th
//! root of unity modulo the prime, and `rev` reverses log2 `N` bits. That is OpenFHE's evaluation form.
//!
//! A *seed* is a ChaCha20 key (RFC 8439), and every ciphertext has a fresh one. The limb on the frame's
//! prime `i` reads the key stream from block 0, under the nonce whose first byte is `i` and whose others
//! are zero. It takes 64-bit words, keeps the low `b` bits of each, and skips those that are not below
//! the prime.
//!
//! A *list* is a count, and then that many ciphertexts with no seed.

use hssm_ckks::{Ciphertext, Parameters, Seed};

use super::reader::{COUNT, Reader};
use crate::Result;

/// The most parts of a stored ciphertext: those of an unrelinearised quartic.
pub(super) const MAX_PARTS: usize = 5;
/// The counts of parts and of limbs, and the flag for a seed.
const HEAD: usize = 3;

/// How the ciphertexts of one kind of object are stored.
#[derive(Clone, Copy)]
pub(super) struct Codec<'a> {
    parameters: &'a Parameters,
    /// Whether the last limbs are those of all the special primes, as in a key for switching.
    is_extended: bool,
    /// If set, the first part is runs of so many equal values, and one word stands for each run.
    run: Option<usize>,
}

impl<'a> Codec<'a> {
    /// For ciphertexts on the first primes.
    pub(super) fn new(parameters: &'a Parameters) -> Self {
        Self { parameters, is_extended: false, run: None }
    }

    /// For the digits of a key.
    pub(super) fn extended(parameters: &'a Parameters) -> Self {
        Self { is_extended: true, ..Self::new(parameters) }
    }

    /// For scores whose first part has been averaged over runs of `rows` values.
    pub(super) fn summed(parameters: &'a Parameters, rows: usize) -> Self {
        Self { run: Some(rows), ..Self::new(parameters) }
    }

    pub(super) fn limbs(self, ciphertext: &Ciphertext) -> usize {
        ciphertext.parts[0].len() / self.parameters.ring()
    }

    /// The bytes of a ciphertext of this shape.
    pub(super) fn size(self, parts: usize, limbs: usize, seeded: bool) -> usize {
        let part: usize = self.primes(limbs).into_iter().map(|prime| self.limb_size(prime)).sum();
        let first =
            self.run.map_or(part, |run| limbs * self.parameters.ring() / run * size_of::<u64>());
        HEAD + first + if seeded { size_of::<Seed>() } else { (parts - 1) * part }
    }

    pub(super) fn size_of(self, ciphertext: &Ciphertext) -> usize {
        self.size(ciphertext.parts.len(), self.limbs(ciphertext), ciphertext.seed.is_some())
    }

    pub(super) fn write(self, ciphertext: &Ciphertext, bytes: &mut Vec<u8>) {
        let (Ciphertext { parts, seed, .. }, limbs) = (ciphertext, self.limbs(ciphertext));
        bytes.extend([parts.len() as u8, limbs as u8, seed.is_some().into()]);
        bytes.extend(seed.iter().flatten());

        let (stored, primes) = (if seed.is_some() { 1 } else { parts.len() }, self.primes(limbs));
        for (index, part) in parts[..stored].iter().enumerate() {
            if let (0, Some(run)) = (index, self.run) {
                bytes.extend(part.iter().step_by(run).flat_map(|value| value.to_le_bytes()));
                continue;
            }
            for (limb, &prime) in part.chunks(self.parameters.ring()).zip(&primes) {
                pack_limb(limb, bits(prime), bytes);
            }
        }
    }

    pub(super) fn read(self, reader: &mut Reader) -> Result<Ciphertext> {
        let ([parts, limbs], seeded) = (reader.array()?.map(usize::from), reader.flag()?);
        let least = if self.is_extended { self.parameters.special().len() + 1 } else { 1 };
        let sound = (2..=if seeded { 2 } else { MAX_PARTS }).contains(&parts)
            && (least..=self.parameters.all_primes().count()).contains(&limbs);
        reader.require(sound, || format!("a ciphertext has {parts} parts of {limbs} limbs"))?;

        let seed: Option<Seed> = seeded.then(|| reader.array()).transpose()?;
        let first = self.read_part(reader, limbs, self.run)?;
        if let Some(seed) = seed {
            return Ok(Ciphertext::seeded(first, seed, self.parameters, &self.indices(limbs)));
        }
        let rest = (1..parts).map(|_| self.read_part(reader, limbs, None));
        Ok(Ciphertext::new(std::iter::once(Ok(first)).chain(rest).collect::<Result<_>>()?))
    }

    fn read_part(self, reader: &mut Reader, limbs: usize, run: Option<usize>) -> Result<Vec<u64>> {
        let (ring, mut values) = (self.parameters.ring(), Vec::new());
        for prime in self.primes(limbs) {
            let packed = reader
                .take(run.map_or(self.limb_size(prime), |run| ring / run * size_of::<u64>()))?;
            values.reserve_exact(limbs * ring - values.len());
            let largest = match run {
                Some(run) => {
                    let words = packed.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
                    values.extend(words.clone().flat_map(|word| std::iter::repeat_n(word, run)));
                    words.fold(0, u64::max)
                }
                None => unpack_limb(packed, bits(prime) as usize, &mut values),
            };
            reader.require(largest < prime, || {
                format!("a limb holds {largest}, which is not below its prime {prime}")
            })?;
        }
        Ok(values)
    }

    /// The indices of the primes of a ciphertext with so many limbs in all.
    fn indices(self, limbs: usize) -> Vec<usize> {
        match self.is_extended {
            true => self.parameters.extended(limbs - self.parameters.special().len()),
            false => (0..limbs).collect(),
        }
    }

    fn primes(self, limbs: usize) -> Vec<u64> {
        let all = Vec::from_iter(self.parameters.all_primes());
        self.indices(limbs).into_iter().map(|index| all[index]).collect()
    }

    fn limb_size(self, prime: u64) -> usize {
        self.parameters.ring() / 8 * bits(prime) as usize
    }
}

pub(super) fn list_size(codec: Codec, list: &[Ciphertext]) -> usize {
    COUNT + list.iter().map(|ciphertext| codec.size_of(ciphertext)).sum::<usize>()
}

pub(super) fn write_list(codec: Codec, list: &[Ciphertext], bytes: &mut Vec<u8>) {
    bytes.extend((list.len() as u32).to_le_bytes());
    list.iter().for_each(|ciphertext| codec.write(ciphertext, bytes));
}

/// Reads the `count` ciphertexts that follow a list's count. A server computed them, so none has a seed.
pub(super) fn read_list(
    codec: Codec,
    count: usize,
    reader: &mut Reader,
) -> Result<Vec<Ciphertext>> {
    let next = |_| {
        let ciphertext = codec.read(reader)?;
        let sound = codec.limbs(&ciphertext) <= codec.parameters.primes().len()
            && ciphertext.seed.is_none();
        reader.require(sound, || "a ciphertext has a seed, or lies on special primes".into())?;
        Ok(ciphertext)
    };
    (0..count).map(next).collect()
}

fn bits(prime: u64) -> u32 {
    prime.ilog2() + 1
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
