//! How the tokens of a packed stream fill ciphertexts.
//!
//! A lane has [`SPAN`] positions. A *run* gives each position a token of its own, so that one pass
//! serves them all. A single token uses its positions to share out the columns of a map instead.

/// The positions of a lane, and so the tokens in a run.
pub(crate) const SPAN: usize = 16;

/// Half a lane. If one half holds zeros, adding up [`SPAN`] neighbours leaves the sum of the other
/// half at every position of the empty one, with nothing of the next lane in it.
pub(crate) const HALF: usize = SPAN / 2;

/// A run costs as much as so many single tokens, rounded up.
const FEWEST_IN_RUN: usize = 3;

/// Whether a request of so many tokens has them in runs, and not each in a ciphertext of its own.
pub(crate) fn is_in_runs(tokens: usize) -> bool {
    tokens >= FEWEST_IN_RUN
}

/// The feature of a single token at one place. A step is padded to `period` features.
///
/// The first half of a lane repeats the lane's own feature. The second halves list all features in turn.
pub(crate) fn single_feature(lane: usize, position: usize, period: usize) -> usize {
    position.checked_sub(HALF).map_or(lane, |place| lane * HALF + place) % period
}
