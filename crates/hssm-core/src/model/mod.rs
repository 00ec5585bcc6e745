//! The server's public model: its parts, its plaintext meaning and its file.
//!
//! A model is assembled from loose parts and checked once, by [`Model::new`].
//!
//! In `model.safetensors`, a *map* called `NAME` is the tensors `NAME.weight` and `NAME.bias`, as in
//! `torch.nn.Linear`: the weight is `[outputs, inputs]`, or `[width]` if it is diagonal. [`Attention`],
//! [`Language`] and [`LanguageStack`] list their tensors, and [`Model::fingerprint`] says how a model is named.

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
