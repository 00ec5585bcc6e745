//! Chooses the tokens and n-grams that are worth a row.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

/// Counts how often each item comes, and in how many examples.
pub(super) struct Tally<T> {
    uses: HashMap<T, usize>,
    examples: HashMap<T, usize>,
}

impl<T: Clone + Eq + Hash> Tally<T> {
    pub fn new() -> Self {
        Self { uses: HashMap::new(), examples: HashMap::new() }
    }

    /// Adds the items of one example.
    pub fn add(&mut self, items: impl IntoIterator<Item = T>) {
        let mut distinct = HashSet::new();
        for item in items {
            *self.uses.entry(item.clone()).or_default() += 1;
            distinct.insert(item);
        }
        distinct.into_iter().for_each(|item| *self.examples.entry(item).or_default() += 1);
    }

    /// The uses of each item that at least `min_count` examples have. An example that repeats a name
    /// makes it no less telling.
    pub fn common(mut self, min_count: usize) -> HashMap<T, usize> {
        self.uses.retain(|item, _| self.examples[item] >= min_count);
        self.uses
    }
}

/// The `limit` items with the highest counts. Ties go by value, so the order of the map has no
/// effect.
pub(super) fn most_frequent<T: Ord>(
    counts: HashMap<T, usize>,
    limit: usize,
) -> impl Iterator<Item = T> {
    let mut counts = Vec::from_iter(counts);
    counts.sort_unstable_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
    counts.into_iter().take(limit).map(|(item, _)| item)
}
