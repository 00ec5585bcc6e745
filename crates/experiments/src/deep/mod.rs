//! Two dense blocks on the packed schedule against Microsoft SEAL, each figure beside its target.

mod comparison;
mod models;
mod ours;
mod processes;
mod seal;
mod targets;

pub use comparison::deep;
pub use models::{Size, Weights};
pub use seal::peer_query_ms;
