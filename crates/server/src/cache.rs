//! A cache with a budget in bytes.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Keeps the most recently used values whose sizes fit a budget, and always the last one.
/// Values are few and large, so a scan finds them.
pub(crate) struct Cache<K, V> {
    budget: usize,
    /// The most recent first.
    entries: Mutex<VecDeque<(K, V, usize)>>,
}

impl<K: PartialEq, V: Clone> Cache<K, V> {
    /// A value counts as at least this many bytes, which bounds their number.
    const LEAST: usize = 1 << 20;

    pub(crate) fn new(budget: usize) -> Self {
        Self { budget, entries: Mutex::default() }
    }

    pub(crate) fn get(&self, key: &K) -> Option<V> {
        let mut entries = self.lock();
        let at = entries.iter().position(|entry| entry.0 == *key)?;
        let entry = entries.remove(at)?;
        entries.push_front(entry);
        Some(entries[0].1.clone())
    }

    pub(crate) fn insert(&self, key: K, value: V, bytes: usize) {
        let mut entries = self.lock();
        entries.retain(|entry| entry.0 != key);
        entries.push_front((key, value, bytes.max(Self::LEAST)));
        while entries.len() > 1 && entries.iter().map(|entry| entry.2).sum::<usize>() > self.budget
        {
            entries.pop_back();
        }
    }

    #[cfg(feature = "http")]
    pub(crate) fn remove(&self, key: &K) {
        self.lock().retain(|entry| entry.0 != *key);
    }

    #[cfg(feature = "http")]
    pub(crate) fn len(&self) -> usize {
        self.lock().len()
    }

    fn lock(&self) -> MutexGuard<'_, VecDeque<(K, V, usize)>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::Cache;

    #[test]
    fn the_least_recently_used_value_is_freed() {
        let (cache, values) = (Cache::new(5 << 20), [1, 2, 3].map(Arc::new));
        cache.insert(1, values[0].clone(), 2 << 20);
        cache.insert(2, values[1].clone(), 2 << 20);
        cache.get(&1);
        cache.insert(3, values[2].clone(), 2 << 20);
        assert_eq!(values.each_ref().map(Arc::strong_count), [2, 1, 2]);
    }
}
