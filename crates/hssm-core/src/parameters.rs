use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// Each ring with the most modulus bits that keep it at 128-bit classical security, for a uniform
/// ternary secret and noise of deviation 3.19. These are the limits that OpenFHE enforces.
pub(crate) const RINGS: [(usize, u32); 5] =
    [(4096, 109), (8192, 218), (16384, 438), (32768, 881), (65536, 1747)];

/// The kernels multiply 52-bit words and leave two bits for lazy reduction.
pub(crate) const PRIME_BITS: u32 = 50;

const MAX_PRIMES: usize = 64;

/// The size of the lone special prime that quiets public-key encryption when no key is switched.
pub(crate) const QUIETING_BITS: u32 = 18;

/// A CKKS ring and its primes. A value of this type is always 128-bit secure.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Literal")]
pub struct Parameters {
    ring: usize,
    primes: Vec<u64>,
    special: Vec<u64>,
    digits: usize,
}

#[derive(Deserialize)]
struct Literal {
    ring: usize,
    primes: Vec<u64>,
    special: Vec<u64>,
    digits: usize,
}

impl TryFrom<Literal> for Parameters {
    type Error = Error;

    fn try_from(literal: Literal) -> Result<Self> {
        Self::new(literal.ring, literal.primes, literal.special, literal.digits)
    }
}

impl Parameters {
    /// Checks parameters that came from elsewhere.
    #[doc(hidden)]
    pub fn new(ring: usize, primes: Vec<u64>, special: Vec<u64>, digits: usize) -> Result<Self> {
        let invalid = |cause: String| Err(Error::Parameters(cause));
        let Some(&(_, limit)) = RINGS.iter().find(|&&(size, _)| size == ring) else {
            return invalid(format!(
                "the ring dimension {ring} is not a power of two from 4096 to 65536"
            ));
        };
        let all = [&primes[..], &special[..]].concat();
        if primes.is_empty() || special.is_empty() || all.len() > MAX_PRIMES {
            return invalid(format!("{} primes and {} special ones", primes.len(), special.len()));
        }
        for (at, &prime) in all.iter().enumerate() {
            if prime >> PRIME_BITS != 0
                || prime % (2 * ring as u64) != 1
                || !primal_check::miller_rabin(prime)
            {
                return invalid(format!(
                    "{prime} is no prime below 2^{PRIME_BITS} that is 1 modulo {}",
                    2 * ring
                ));
            }
            if all[..at].contains(&prime) {
                return invalid(format!("the prime {prime} occurs twice"));
            }
        }
        let parameters = Self { ring, primes, special, digits };
        if parameters.log2_modulus() > limit {
            return Err(Error::Insecure { bits: parameters.log2_modulus(), ring, limit });
        }
        let Self { primes, special, .. } = &parameters;
        if digits > 0
            && (digits > primes.len()
                || primes.len().div_ceil(primes.len().div_ceil(digits)) != digits)
        {
            return invalid(format!("{} primes don't split into {digits} digits", primes.len()));
        }
        if digits > 0 && *special != switching_primes(ring, primes, digits)? {
            return invalid("the special primes are not those that OpenFHE derives".into());
        }
        Ok(parameters)
    }

    /// Takes the largest primes of the given sizes. With no `digits`, no key can be switched.
    #[doc(hidden)]
    pub fn generate(ring: usize, sizes: &[u32], digits: usize) -> Result<Self> {
        let mut primes = Vec::new();
        for &size in sizes {
            primes.push(largest_prime(ring, size, &primes)?);
        }
        let special = match digits {
            0 => vec![largest_prime(ring, QUIETING_BITS, &primes)?],
            _ => switching_primes(ring, &primes, digits)?,
        };
        Self::new(ring, primes, special, digits)
    }

    /// The sizes of the paper's profile. OpenFHE picks the primes themselves when it runs.
    pub(crate) fn paper() -> Self {
        let prime = |size: u32| (1 << size) - 1;
        let primes = std::iter::once(60).chain([50; 8]).map(prime).collect();
        Self { ring: 32768, primes, special: vec![prime(60); 3], digits: 3 }
    }

    /// The ring dimension.
    pub fn ring(&self) -> usize {
        self.ring
    }

    /// The number of values that a ciphertext holds.
    pub fn slots(&self) -> usize {
        self.ring / 2
    }

    /// The primes of a fresh ciphertext. Rescaling drops the last one.
    pub fn primes(&self) -> &[u64] {
        &self.primes
    }

    /// The further primes of keys.
    pub fn special(&self) -> &[u64] {
        &self.special
    }

    /// The number of key-switching digits; zero if the plan switches no key.
    pub fn digits(&self) -> usize {
        self.digits
    }

    /// The bits of all primes, the special ones included.
    pub fn log2_modulus(&self) -> u32 {
        self.primes.iter().chain(&self.special).map(|&prime| bits(prime)).sum()
    }

    /// The classical security level.
    pub fn security_bits(&self) -> u32 {
        128
    }
}

pub(crate) fn bits(prime: u64) -> u32 {
    u64::BITS - prime.leading_zeros()
}

pub(crate) fn log2_product(primes: &[u64]) -> f64 {
    primes.iter().map(|&prime| (prime as f64).log2()).sum()
}

/// The special primes of hybrid key switching: enough to cover the largest digit.
fn switching_primes(ring: usize, primes: &[u64], digits: usize) -> Result<Vec<u64>> {
    let sizes = primes
        .chunks(primes.len().div_ceil(digits))
        .map(|digit| digit.iter().map(|&q| bits(q)).sum::<u32>());
    let mut all = primes.to_vec();
    for _ in 0..sizes.max().unwrap_or(0).div_ceil(PRIME_BITS) {
        all.push(largest_prime(ring, PRIME_BITS, &all)?);
    }
    Ok(all.split_off(primes.len()))
}

fn largest_prime(ring: usize, size: u32, taken: &[u64]) -> Result<u64> {
    let step = 2 * ring as u64;
    (1..(1 << size.min(PRIME_BITS)) / step)
        .rev()
        .map(|multiple| multiple * step + 1)
        .find(|prime| !taken.contains(prime) && primal_check::miller_rabin(*prime))
        .ok_or_else(|| Error::Parameters(format!("ring {ring} has too few primes of {size} bits")))
}
