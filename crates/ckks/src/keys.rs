//! The keys with which a server relinearises and rotates.

use std::collections::BTreeMap;

use crate::ciphertext::Ciphertext;
use crate::parameters::Parameters;

/// Keys by their rotation in slots, with 0 for relinearisation.
pub type SwitchKeys = BTreeMap<usize, SwitchKey>;

/// What an [`crate::Evaluator`] needs to relinearise, or to make one rotation. It is a key of hybrid
/// key switching, in OpenFHE's form.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SwitchKey {
    /// It serves ciphertexts of at most this many limbs. A *whole* key serves all.
    #[doc(hidden)]
    pub limbs: usize,
    /// A pair `(b, a)` for each digit of those limbs, on their primes and the special ones.
    #[doc(hidden)]
    pub digits: Vec<Ciphertext>,
}

#[doc(hidden)]
impl SwitchKey {
    /// Gathers the fields.
    pub fn new(limbs: usize, digits: Vec<Ciphertext>) -> Self {
        Self { limbs, digits }
    }

    /// Whether it has every digit and prime that its limbs call for.
    pub fn suits(&self, parameters: &Parameters) -> bool {
        let size = (self.limbs + parameters.special().len()) * parameters.ring();
        let is_pair = |pair: &Ciphertext| pair.parts.iter().map(Vec::len).eq([size; 2]);
        parameters.digits() > 0
            && (1..=parameters.primes().len()).contains(&self.limbs)
            && self.digits.len() == parameters.digit_indices(self.limbs).count()
            && self.digits.iter().all(is_pair)
    }

    /// The polynomials of a whole key laid end to end, with zeros for the digits and primes that this
    /// one lacks. Switching a ciphertext that it serves reads none of those.
    pub fn padded(&self, parameters: &Parameters) -> Vec<u64> {
        let (own, all) = (self.limbs * parameters.ring(), parameters.all_primes().count());
        let missing = (parameters.primes().len() - self.limbs) * parameters.ring();
        let mut words = Vec::new();
        for part in self.digits.iter().flat_map(|pair| &pair.parts) {
            words.extend(&part[..own]);
            words.extend(std::iter::repeat_n(0, missing));
            words.extend(&part[own..]);
        }
        words.resize(2 * parameters.digits() * all * parameters.ring(), 0);
        words
    }
}
