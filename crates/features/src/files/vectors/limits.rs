//! The limit that both formats share.

/// The largest dimension accepted.
pub(super) const MAX_DIMENSION: usize = 16_384;
