//! The messages, and their bytes.

use std::io::{self, Read, Write};

use serde::{Deserialize, Serialize};

/// Names a ciphertext, weights, or one client's keys.
pub type Id = u64;

/// The first message: where to compute, and in which ring.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the fields are those of the parameters")]
pub struct Setup {
    /// Whether to take the first visible GPU, or else FIDESlib's CPU mode.
    pub gpu: bool,
    pub ring: usize,
    pub primes: Vec<u64>,
    pub special: Vec<u64>,
    pub digits: usize,
}

/// What FIDESlib records of a value, and what its preconditions are about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct State {
    /// The number of primes, which is FIDESlib's level plus one.
    pub limbs: usize,
    /// The noise-scale degree.
    pub degree: usize,
}

/// One call of FIDESlib that changes a ciphertext in place. `T` names its other operands.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Call<T> {
    /// Adds a ciphertext.
    Add(T),
    /// Adds weights.
    AddWeights(T),
    /// Multiplies by weights.
    MulWeights(T),
    /// Adds a ciphertext times weights.
    AddProduct(T, T),
    /// Multiplies by a ciphertext, and relinearises.
    Mul(T),
    /// Changes the sign.
    Negate,
    /// Divides by the last prime.
    Rescale,
    /// Keeps this many primes.
    Truncate(usize),
    /// Records this degree, and changes no limb.
    Declare(usize),
}

impl<T> Call<T> {
    /// The same call, with its operands named another way.
    pub fn map<U>(self, mut name: impl FnMut(T) -> U) -> Call<U> {
        match self {
            Self::Add(other) => Call::Add(name(other)),
            Self::AddWeights(weights) => Call::AddWeights(name(weights)),
            Self::MulWeights(weights) => Call::MulWeights(name(weights)),
            Self::AddProduct(other, weights) => Call::AddProduct(name(other), name(weights)),
            Self::Mul(other) => Call::Mul(name(other)),
            Self::Negate => Call::Negate,
            Self::Rescale => Call::Rescale,
            Self::Truncate(limbs) => Call::Truncate(limbs),
            Self::Declare(degree) => Call::Declare(degree),
        }
    }
}

/// A message to the worker. Polynomials travel in its words, as plain limbs.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Command {
    /// Gives `owner` the key for a rotation in slots, or with 0 for relinearisation.
    LoadKey { owner: Id, rotation: usize },
    /// Makes weights from one residue for each prime.
    LoadScalar { id: Id },
    /// Makes weights from a polynomial.
    LoadWeights { id: Id },
    /// Makes a ciphertext of degree 1 under the keys of `owner`.
    Upload { id: Id, owner: Id },
    /// Makes a ciphertext equal to another.
    Copy { id: Id, from: Id },
    /// Makes a ciphertext for each rotation of another.
    Rotate { ids: Vec<Id>, from: Id, rotations: Vec<usize> },
    /// Changes a ciphertext, which must then be in the state `after`.
    Apply { id: Id, call: Call<Id>, after: State },
    /// Frees anything. A ciphertext's memory goes to a pool that serves only other ciphertexts.
    Release { id: Id },
    /// Empties that pool, so that keys and weights can have its memory.
    ClearPool,
    /// Is answered with both parts of a ciphertext.
    Download { id: Id },
    /// Is answered with no words, if all commands so far have succeeded. Their kernels may still be running.
    Check,
    /// The same, but only once the last kernel has ended.
    Wait,
}

/// Writes a message and its words.
pub fn send(out: &mut impl Write, message: &impl Serialize, words: &[u64]) -> io::Result<()> {
    serde_json::to_writer(&mut *out, message)?;
    out.write_all(b"\n")?;
    write_words(out, words)
}

/// Reads a run of at most `limit` words.
pub fn read_words(input: &mut impl Read, limit: usize) -> io::Result<Vec<u64>> {
    let mut count = [0; 8];
    input.read_exact(&mut count)?;
    let count = u64::from_le_bytes(count);
    if count > limit as u64 {
        return Err(io::Error::new(io::ErrorKind::InvalidData, "a message is too long"));
    }
    let mut bytes = vec![0; 8 * count as usize];
    input.read_exact(&mut bytes)?;
    Ok(bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).collect())
}

pub(crate) fn write_words(out: &mut impl Write, words: &[u64]) -> io::Result<()> {
    out.write_all(&(words.len() as u64).to_le_bytes())?;
    out.write_all(words.iter().map(|word| word.to_le_bytes()).collect::<Vec<_>>().as_flattened())
}
