//! Models, circuits, the planner and file formats for encrypted state space models.

mod error;
pub mod files;
pub mod model;
mod sequence;

pub use error::{Error, Result};
pub use model::Model;
pub use sequence::Sequence;
