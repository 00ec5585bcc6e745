//! The experiments of the paper.

pub mod analysis;
pub mod cells;
pub mod lengths;
pub mod tasks;
