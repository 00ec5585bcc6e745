//! How an input of any length is cut into steps.

use hssm_core::model::Steps;
use serde::{Deserialize, Serialize};

/// How tokens or samples become steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Layout {
    /// This many contiguous chunks of near-equal length.
    Chunks(usize),
    /// A step each.
    PerToken,
    /// A step each, after enough zero steps to make this many. Longer inputs are cut into chunks.
    Padded(usize),
    /// A step each, up to this many. Longer inputs are cut into chunks.
    Capped(usize),
}

impl Layout {
    /// The most steps in a fixed layout.
    pub const MAX_STEPS: usize = 65_536;

    /// The length of its sequences.
    pub fn steps(self) -> Steps {
        match self {
            Self::Chunks(steps) | Self::Padded(steps) => Steps::Fixed(steps),
            Self::PerToken | Self::Capped(_) => Steps::Any,
        }
    }

    /// The zero steps that lead an input of this length, and the chunks that follow them.
    pub(super) fn split(self, length: usize) -> (usize, usize) {
        match self {
            Self::Chunks(steps) => (0, steps),
            Self::PerToken => (0, length),
            Self::Padded(steps) => (steps.saturating_sub(length), steps.min(length)),
            Self::Capped(steps) => (0, steps.min(length)),
        }
    }
}
