//! Chooses the tokens and n-grams that are worth a row.

use std::collections::HashMap;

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
