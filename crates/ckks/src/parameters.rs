//! A ring and its primes, checked once.

use std::ops::Range;

use serde::{Deserialize, Serialize};

const MAX_PRIMES: usize = 64;

/// The most modulus bits that keep one ring at 128-bit classical security, for a uniform ternary
/// secret and noise of deviation 3.19.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Security {
    /// The ring dimension.
    pub ring: usize,
    /// The limit that OpenFHE enforces. No [`Parameters`] exceed it.
    pub limit: u32,
    /// The stricter limit of Bossuat et al., "Security Guidelines for Implementing Homomorphic
    /// Encryption" (2024).
    pub guideline: u32,
}

impl Security {
    const RINGS: [Self; 5] = [
        Self { ring: 4096, limit: 109, guideline: 106 },
        Self { ring: 8192, limit: 218, guideline: 214 },
        Self { ring: 16384, limit: 438, guideline: 430 },
        Self { ring: 32768, limit: 881, guideline: 868 },
        Self { ring: 65536, limit: 1747, guideline: 1747 },
    ];

    /// Too small for products, so only [`Parameters::linear`] takes it.
    const LINEAR_RING: Self = Self { ring: 2048, limit: 54, guideline: 53 };

    /// Every ring that has room for products, smallest first.
    pub fn rings() -> impl DoubleEndedIterator<Item = Self> {
        Self::RINGS.into_iter()
    }

    /// The limits of the largest ring.
    pub fn largest() -> Self {
        Self::RINGS[Self::RINGS.len() - 1]
    }

    /// The limits of one ring, if it is among [`Self::rings`].
    pub fn of(ring: usize) -> Option<Self> {
        Self::rings().find(|security| security.ring == ring)
    }
}

/// Why some numbers are no [`Parameters`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message describes its variant and fields")]
pub enum ParameterError {
    #[error(
        "insecure parameters: a modulus of {bits} bits on ring {ring}, where 128-bit security allows {limit}"
    )]
    #[non_exhaustive]
    Insecure { bits: u32, ring: usize, limit: u32 },

    #[error("invalid parameters: {0}")]
    Invalid(String),
}

/// A CKKS ring and its primes. A value of this type is always 128-bit secure.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Literal")]
pub struct Parameters {
    ring: usize,
    primes: Vec<u64>,
    special: Vec<u64>,
    digits: usize,
}

/// The same fields, not yet checked.
#[derive(Deserialize)]
struct Literal {
    ring: usize,
    primes: Vec<u64>,
    special: Vec<u64>,
    digits: usize,
}

impl TryFrom<Literal> for Parameters {
    type Error = ParameterError;

    fn try_from(literal: Literal) -> Result<Self, ParameterError> {
        match literal {
            Literal { ring, primes, special, digits: 0 } if special.is_empty() => {
                Self::linear(ring, primes)
            }
            Literal { ring, primes, special, digits } => Self::new(ring, primes, special, digits),
        }
    }
}

impl Parameters {
    /// No prime has more bits: the kernels multiply 52-bit words, and leave two bits for lazy reduction.
    #[doc(hidden)]
    pub const PRIME_BITS: u32 = 50;

    /// The size of the lone special prime that quiets public-key encryption when no key is switched.
    #[doc(hidden)]
    pub const QUIETING_BITS: u32 = 18;

    /// Checks parameters that came from elsewhere.
    #[doc(hidden)]
    pub fn new(
        ring: usize,
        primes: Vec<u64>,
        special: Vec<u64>,
        digits: usize,
    ) -> Result<Self, ParameterError> {
        let Some(Security { limit, .. }) = Security::of(ring) else {
            return invalid(format!(
                "the ring dimension {ring} is not a power of two from 4096 to 65536"
            ));
        };
        if special.is_empty() {
            return invalid(format!("{} primes and 0 special ones", primes.len()));
        }
        let parameters = Self { ring, primes, special, digits }.within(limit)?;
        parameters.check_digits().map(|()| parameters)
    }

    /// Checks parameters for [`crate::linear`] maps alone. They have no special prime, lie on ring 2048
    /// or 4096, and keep to [`Security::guideline`].
    #[doc(hidden)]
    pub fn linear(ring: usize, primes: Vec<u64>) -> Result<Self, ParameterError> {
        let rings = [Security::LINEAR_RING, Security::RINGS[0]];
        let Some(security) = rings.iter().find(|security| security.ring == ring) else {
            return invalid(format!("with no special prime the ring is 2048 or 4096, not {ring}"));
        };
        Self { ring, primes, special: Vec::new(), digits: 0 }.within(security.guideline)
    }

    /// As [`Self::linear`], with the largest primes of the given sizes.
    #[doc(hidden)]
    pub fn generate_linear(ring: usize, sizes: &[u32]) -> Result<Self, ParameterError> {
        Self::linear(ring, largest_primes(ring, sizes)?)
    }

    /// Takes the largest primes with these `sizes` in bits, up to 50 each, and special ones to suit.
    ///
    /// `ring` is a power of two from 4096 to 65536. More `digits` take fewer special primes and larger
    /// keys; with none, nothing can be relinearised or rotated.
    pub fn generate(ring: usize, sizes: &[u32], digits: usize) -> Result<Self, ParameterError> {
        Self::generate_with_special(ring, sizes, digits, Self::PRIME_BITS)
    }

    /// As [`Self::generate`], with special primes of `special_bits` for key switching.
    #[doc(hidden)]
    pub fn generate_with_special(
        ring: usize,
        sizes: &[u32],
        digits: usize,
        special_bits: u32,
    ) -> Result<Self, ParameterError> {
        let primes = largest_primes(ring, sizes)?;
        let special = match digits {
            0 => vec![largest_prime(ring, Self::QUIETING_BITS, &primes)?],
            _ => switching_primes(ring, &primes, digits, special_bits)?,
        };
        Self::new(ring, primes, special, digits)
    }

    /// The sizes of the paper's profile, for planning only: OpenFHE picks the primes when it runs,
    /// and no [`crate::Context`] takes these.
    #[doc(hidden)]
    pub fn paper() -> Self {
        let all_ones = |size: u32| (1 << size) - 1;
        let primes = std::iter::once(60).chain([50; 8]).map(all_ones).collect();
        Self { ring: 32768, primes, special: vec![all_ones(60); 3], digits: 3 }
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

    /// Whether they are [`Self::linear`].
    #[doc(hidden)]
    pub fn is_linear(&self) -> bool {
        self.special.is_empty()
    }

    /// The limbs of a public key: the primes of a ciphertext, and the first special one if there is any.
    #[doc(hidden)]
    pub fn public_key_limbs(&self) -> usize {
        self.primes.len() + self.special.len().min(1)
    }

    /// The bits of all primes, the special ones included.
    pub fn log2_modulus(&self) -> u32 {
        self.all_primes().map(bits).sum()
    }

    /// The product of the primes of a fresh ciphertext; infinite if no double is as large.
    #[doc(hidden)]
    pub fn modulus(&self) -> f64 {
        self.primes.iter().map(|&prime| prime as f64).product()
    }

    /// The classical security level.
    pub fn security_bits(&self) -> u32 {
        128
    }

    /// All primes, the special ones last. A prime's place here is its *index*.
    #[doc(hidden)]
    pub fn all_primes(&self) -> impl Iterator<Item = u64> {
        self.primes.iter().chain(&self.special).copied()
    }

    /// The indices of the first `limbs` primes and then of the special ones: those of a key that
    /// switches ciphertexts of so many limbs.
    #[doc(hidden)]
    pub fn extended(&self, limbs: usize) -> Vec<usize> {
        (0..limbs).chain(self.special_indices()).collect()
    }

    /// The indices of each digit, among the first `limbs` primes.
    #[doc(hidden)]
    pub fn digit_indices(&self, limbs: usize) -> impl Iterator<Item = Range<usize>> {
        let size = self.primes.len().div_ceil(self.digits.max(1));
        (0..limbs).step_by(size).map(move |first| first..limbs.min(first + size))
    }

    pub(crate) fn special_indices(&self) -> Range<usize> {
        self.primes.len()..self.primes.len() + self.special.len()
    }

    fn within(self, limit: u32) -> Result<Self, ParameterError> {
        self.check_primes()?;
        match self.log2_modulus() {
            bits if bits > limit => Err(ParameterError::Insecure { bits, ring: self.ring, limit }),
            _ => Ok(self),
        }
    }

    /// The transform needs each prime to have a root of unity of twice the ring's order.
    pub(crate) fn check_primes(&self) -> Result<(), ParameterError> {
        let (all, order) = (Vec::from_iter(self.all_primes()), 2 * self.ring as u64);
        if self.primes.is_empty() || all.len() > MAX_PRIMES {
            let (primes, special) = (self.primes.len(), self.special.len());
            return invalid(format!("{primes} primes and {special} special ones"));
        }
        for (at, &prime) in all.iter().enumerate() {
            let suited = bits(prime) <= Self::PRIME_BITS && prime % order == 1;
            if !suited || !primal_check::miller_rabin(prime) {
                return invalid(format!(
                    "{prime} is no prime below 2^{} that is 1 modulo {order}",
                    Self::PRIME_BITS
                ));
            }
            if all[..at].contains(&prime) {
                return invalid(format!("the prime {prime} occurs twice"));
            }
        }
        Ok(())
    }

    /// OpenFHE and FIDESlib derive the digits and the special primes themselves, so ours must be theirs.
    fn check_digits(&self) -> Result<(), ParameterError> {
        let Self { ring, primes, special, digits } = self;
        if *digits == 0 {
            return Ok(());
        }
        if self.digit_indices(primes.len()).count() != *digits {
            return invalid(format!("{} primes don't split into {digits} digits", primes.len()));
        }
        if *special != switching_primes(*ring, primes, *digits, bits(special[0]))? {
            return invalid("the special primes are not those that OpenFHE derives".into());
        }
        Ok(())
    }
}

pub(crate) fn bits(prime: u64) -> u32 {
    u64::BITS - prime.leading_zeros()
}

fn invalid<T>(cause: String) -> Result<T, ParameterError> {
    Err(ParameterError::Invalid(cause))
}

/// The special primes of hybrid key switching: enough of `size` bits to cover the largest digit.
fn switching_primes(
    ring: usize,
    primes: &[u64],
    digits: usize,
    size: u32,
) -> Result<Vec<u64>, ParameterError> {
    let digit_bits = |digit: &[u64]| digit.iter().map(|&prime| bits(prime)).sum::<u32>();
    let digits = primes.chunks(primes.len().div_ceil(digits).max(1));
    let largest_digit = digits.map(digit_bits).max().unwrap_or(0);

    let mut all = primes.to_vec();
    for _ in 0..largest_digit.div_ceil(size.max(1)) {
        all.push(largest_prime(ring, size, &all)?);
    }
    Ok(all.split_off(primes.len()))
}

/// Distinct primes, each the largest of its size that is left.
fn largest_primes(ring: usize, sizes: &[u32]) -> Result<Vec<u64>, ParameterError> {
    let mut primes = Vec::new();
    for &size in sizes {
        primes.push(largest_prime(ring, size, &primes)?);
    }
    Ok(primes)
}

/// The largest prime below `2^size` that is 1 modulo twice the ring, and not yet taken.
fn largest_prime(ring: usize, size: u32, taken: &[u64]) -> Result<u64, ParameterError> {
    let order = 2 * ring as u64;
    let multiples = 1..(1 << size.min(Parameters::PRIME_BITS)) / order;
    let is_free = |prime: &u64| !taken.contains(prime) && primal_check::miller_rabin(*prime);
    match multiples.rev().map(|multiple| multiple * order + 1).find(is_free) {
        Some(prime) => Ok(prime),
        None => invalid(format!("ring {ring} has too few primes of {size} bits")),
    }
}
