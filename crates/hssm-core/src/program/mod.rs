//! A circuit as a list of backend calls, which can be counted, traced and run.

mod builder;
mod execute;
mod ops;
mod recall;
mod tracks;
mod weights;

pub(crate) use builder::{Builder, Chain, Map};
pub use execute::Inputs;
pub(crate) use execute::Prepared;
pub(crate) use ops::{Call, Op, Program, StateCell, Value};
pub(crate) use recall::Recall;
pub use tracks::State;
pub(crate) use tracks::{Bank, block_length, read_like};
pub use weights::WeightPool;
pub(crate) use weights::Weights;
