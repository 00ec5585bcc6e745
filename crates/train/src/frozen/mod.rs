//! Front ends that are made with no label, so a client can't answer alone and serves any task.

mod bank;
mod components;
mod samples;
mod tokens;

pub(crate) use self::samples::{Front, Series};
pub(crate) use self::tokens::tokens;

/// Features are clipped at this many standard deviations, which come to 1.
pub(crate) const CLIP: f32 = 3.0;
