//! Circuits that pack time into slots.
//!
//! An example's slots form `lanes` lanes of `span` positions: row `lane * span + position`. A lane
//! holds one feature of many steps, so one rotation by whole lanes serves a map of all those steps,
//! and rotations within a lane move along time.

mod attention;
mod builder;
mod dense;
mod language;
mod placement;
mod range;
mod scan;
mod stack;

pub(super) use attention::PackedAttention;
pub(crate) use builder::{REPLY_NOISE, rescale_noise};
pub(super) use language::PackedLanguage;
pub(super) use stack::PackedStack;
