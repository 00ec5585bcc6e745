//! The length of a model's inputs.

use serde::{Deserialize, Serialize};

use crate::{Error, Result, Sequence};

/// The slowest decay that inputs of any length, and streams, may have.
pub const MAX_DECAY: f64 = 0.9999;

/// How long a model's inputs are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Steps {
    /// Always this many steps.
    Fixed(usize),
    /// Any number; every decay must be public and at most [`MAX_DECAY`].
    ///
    /// Each block then writes `gate · write` less the value that this takes on the first of a run
    /// of all-zero inputs, so leading zero steps change nothing and unequal lengths share a batch.
    Any,
}

impl Steps {
    /// The number of steps, unless any will do.
    pub fn fixed(self) -> Option<usize> {
        if let Self::Fixed(steps) = self { Some(steps) } else { None }
    }

    /// Checks that a sequence suits a model of this length and `width`.
    pub(crate) fn check(self, width: usize, sequence: &Sequence) -> Result<()> {
        check_width(width, sequence.width())?;
        match self {
            Self::Fixed(steps) if steps != sequence.len() => Err(Error::Input(format!(
                "the model takes {steps} steps, and this input has {}",
                sequence.len()
            ))),
            _ => Ok(()),
        }
    }
}

pub(crate) fn check_width(expected: usize, found: usize) -> Result<()> {
    if expected == found {
        return Ok(());
    }
    Err(Error::Input(format!(
        "the model takes steps of {expected} features, and this one has {found}"
    )))
}
