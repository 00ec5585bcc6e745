//! A request or a reply that is too large for memory, as a run of smaller ones.
//!
//! Batches follow one another in a body, and none needs another. So some of them, under the same head
//! with other counts, are a request or a reply of their own: a *piece*. The whole keeps its one format.

mod head;
mod join;
mod split;

pub use head::piece_at;
pub use join::Joiner;
pub use split::Splitter;
