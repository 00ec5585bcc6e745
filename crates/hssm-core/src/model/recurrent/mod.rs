//! Stacks of recurrent blocks: the HSSM, multi-decay and naive models.

mod block;
mod stack;
mod state;

pub use block::{Block, Carry, Path, Quadratic};
pub(crate) use block::{Decays, resting_writes};
pub(super) use stack::read;
pub use state::Recurrence;
