//! The server's public model: its parts, its plaintext meaning and its file.
//!
//! A model is assembled from loose parts and checked once, by [`Model::new`].

mod affine;
mod architecture;
mod attention;
mod check;
mod checked;
mod file;
mod language;
mod language_stack;
mod network;
mod recurrent;
mod tensors;

pub use affine::Affine;
pub(crate) use affine::inner_product;
pub(crate) use architecture::Architecture;
pub use attention::{Attention, Queries};
pub use checked::Model;
pub use language::{Language, Mixer};
pub use language_stack::{Gated, LanguageStack};
pub use network::Network;
pub use recurrent::{Block, Carry, Path, Quadratic, Recurrence};
pub(crate) use recurrent::{Decays, resting_writes};

pub use crate::steps::{MAX_DECAY, Steps};
