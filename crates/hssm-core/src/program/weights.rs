//! Public weights, from a circuit's numbers to a backend's plaintexts.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use hssm_ckks::Parameters;

use crate::Result;
use crate::backends::{Backend, Encoding};

/// Weights that divide the lanes evenly among them, named by their content. Clones share them.
#[derive(Clone, Debug)]
pub(crate) struct Weights {
    values: Arc<[f64]>,
    hash: blake3::Hash,
}

impl From<Vec<f64>> for Weights {
    /// Equal weights become one scalar, which takes no polynomial.
    fn from(mut values: Vec<f64>) -> Self {
        if values.iter().all(|&value| value == values[0]) {
            values.truncate(1);
        }
        let bytes = Vec::from_iter(values.iter().map(|value| value.to_le_bytes()));
        Self { hash: blake3::hash(bytes.as_flattened()), values: values.into() }
    }
}

/// Weights to be encoded for a ciphertext that has lost `dropped` primes.
#[derive(Debug)]
pub(crate) struct Constant {
    pub weights: Weights,
    pub scale: f64,
    pub dropped: usize,
    pub power: usize,
    pub in_matrix: bool,
}

/// Equal for constants that encode to the same plaintext, in any program of one plan.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key {
    weights: blake3::Hash,
    scale_bits: u64,
    dropped: usize,
    power: usize,
    in_matrix: bool,
}

impl Constant {
    pub(crate) fn is_scalar(&self) -> bool {
        self.weights.values.len() == 1
    }

    /// The bytes that it takes once encoded. A matrix has half of each limb, on the special primes too.
    pub(crate) fn bytes(&self, parameters: &Parameters) -> usize {
        let limbs = parameters.primes().len() - self.dropped;
        let words = match (self.is_scalar(), self.in_matrix) {
            (true, _) => 0,
            (false, true) => (limbs + parameters.special().len()) * parameters.ring() / 2,
            (false, false) => limbs * parameters.ring(),
        };
        words * size_of::<u64>()
    }

    pub(super) fn key(&self) -> Key {
        let Self { ref weights, scale, dropped, power, in_matrix } = *self;
        Key { weights: weights.hash, scale_bits: scale.to_bits(), dropped, power, in_matrix }
    }

    /// For a program of so many `lanes`, whose fresh ciphertexts have so many `limbs`.
    pub(super) fn encode<B: Backend>(
        &self,
        backend: &B,
        lanes: usize,
        limbs: usize,
    ) -> Result<B::Plaintext> {
        let Self { ref weights, scale, dropped, power, in_matrix } = *self;
        let repeats = if self.is_scalar() { 1 } else { lanes / weights.values.len() };
        let by_lane =
            weights.values.iter().flat_map(|&weight| std::iter::repeat_n(weight, repeats));
        let encoding = Encoding { scale, limbs: limbs - dropped, power, in_matrix };
        backend.encode(&Vec::from_iter(by_lane), encoding)
    }
}

/// The encoded weights that some circuit of a plan still holds, so that no other encodes them again.
pub struct WeightPool<P>(Mutex<HashMap<(Key, usize), Weak<P>>>);

impl<P> Default for WeightPool<P> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<P> WeightPool<P> {
    /// The plaintext of a constant in a program of so many `lanes`, made by `encode` if need be.
    pub(super) fn get(
        &self,
        constant: &Constant,
        lanes: usize,
        encode: impl FnOnce() -> Result<P>,
    ) -> Result<Arc<P>> {
        let key = (constant.key(), lanes);
        if let Some(held) = self.lock().get(&key).and_then(Weak::upgrade) {
            return Ok(held);
        }
        let encoded = Arc::new(encode()?);
        self.lock().insert(key, Arc::downgrade(&encoded));
        Ok(encoded)
    }

    /// Forgets the weights that no circuit holds any more.
    pub(crate) fn sweep(&self) {
        self.lock().retain(|_, held| held.strong_count() > 0);
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<(Key, usize), Weak<P>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
