//! A ciphertext as plain limbs, and the seed that can stand for its uniform part.

use chacha20::ChaCha20;
use chacha20::cipher::{KeyIvInit, StreamCipher};

use crate::parameters::{Parameters, bits};

/// The bytes of key stream that are drawn at a time.
const BLOCK: usize = 4096;

/// A ChaCha20 key.
pub type Seed = [u8; 32];

/// An encrypted vector: polynomials `c_k`, whose message under the secret `s` is `Σ c_k s^k`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ciphertext {
    /// The polynomials. Each is one limb after another, in the order of their primes' indices.
    #[doc(hidden)]
    pub parts: Vec<Vec<u64>>,
    /// If set, the second of two parts is its [`Self::expand`]ed form.
    #[doc(hidden)]
    pub seed: Option<Seed>,
}

#[doc(hidden)]
impl Ciphertext {
    /// A ciphertext with no seed.
    pub fn new(parts: Vec<Vec<u64>>) -> Self {
        Self { parts, seed: None }
    }

    /// `(body, expand(seed))`, on the primes with these indices.
    pub fn seeded(body: Vec<u64>, seed: Seed, parameters: &Parameters, indices: &[usize]) -> Self {
        Self { parts: vec![body, Self::expand(&seed, parameters, indices)], seed: Some(seed) }
    }

    /// The uniform polynomial that a seed stands for, on the primes with these indices.
    ///
    /// The limb on prime `i` reads the ChaCha20 stream with the nonce `i` as 64-bit little-endian
    /// words, cuts each to the width of the prime, and skips those that are not below it.
    pub fn expand(seed: &Seed, parameters: &Parameters, indices: &[usize]) -> Vec<u64> {
        let primes = Vec::from_iter(parameters.all_primes());
        let mut values = Vec::with_capacity(indices.len() * parameters.ring());
        for &index in indices {
            let mut nonce = [0; 12];
            nonce[0] = index as u8;
            let mut stream = ChaCha20::new(seed.into(), &nonce.into());
            append_uniform(&mut stream, primes[index], parameters.ring(), &mut values);
        }
        values
    }
}

fn append_uniform(stream: &mut ChaCha20, prime: u64, count: usize, values: &mut Vec<u64>) {
    let (end, mask) = (values.len() + count, (1 << bits(prime)) - 1);
    while values.len() < end {
        let mut buffer = [0; BLOCK];
        let block = &mut buffer[..BLOCK.min(size_of::<u64>() * (end - values.len()))];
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
