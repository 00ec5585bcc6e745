//! The list of a plan's evaluation keys.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

/// The evaluation keys that a circuit needs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KeyList {
    /// Whether products are relinearised.
    pub relinearization: bool,
    /// The rotations, in slots.
    pub rotations: BTreeSet<usize>,
    /// On a packed plan, the most primes of a ciphertext that each key serves, by its rotation and
    /// with 0 for relinearisation. On any other it is empty, and each key serves all primes.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub limbs: BTreeMap<usize, usize>,
}

impl KeyList {
    /// Each key by its rotation, with 0 for relinearisation.
    #[doc(hidden)]
    pub fn indices(&self) -> Vec<usize> {
        let relinearization = self.relinearization.then_some(0);
        relinearization.into_iter().chain(self.rotations.iter().copied()).collect()
    }

    /// How many of its keys the list `held` lacks, or has for too few limbs.
    pub(crate) fn missing_from(&self, held: &Self) -> usize {
        let indices = held.indices();
        let is_held = |index: &usize| {
            indices.contains(index) && self.limbs.get(index) <= held.limbs.get(index)
        };
        self.indices().into_iter().filter(|index| !is_held(index)).count()
    }

    /// Adds a key: a whole one, or one for at least so many `limbs`.
    pub(crate) fn insert(&mut self, index: usize, limbs: Option<usize>) {
        match index {
            0 => self.relinearization = true,
            rotation => _ = self.rotations.insert(rotation),
        }
        if let Some(limbs) = limbs {
            let most = self.limbs.entry(index).or_default();
            *most = limbs.max(*most);
        }
    }

    /// Adds all keys of another list.
    pub(crate) fn extend(&mut self, other: &Self) {
        for index in other.indices() {
            self.insert(index, other.limbs.get(&index).copied());
        }
    }
}
