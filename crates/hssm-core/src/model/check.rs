//! The rules on lengths, shapes and decays that every architecture obeys.

use super::{Affine, MAX_DECAY, Steps};
use crate::{Error, Result, Sequence};

const MAX_STEPS: usize = 65_536;
const MAX_TRACKS: usize = 64;

impl Steps {
    pub(super) fn check_range(self) -> Result<()> {
        let count = self.fixed().unwrap_or(1);
        require((1..=MAX_STEPS).contains(&count), || {
            format!("it has {count} steps; 1 to {MAX_STEPS} are allowed")
        })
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

pub(super) fn check_width(expected: usize, found: usize) -> Result<()> {
    if expected == found {
        return Ok(());
    }
    Err(Error::Input(format!(
        "the model takes steps of {expected} features, and this one has {found}"
    )))
}

pub(super) fn check_decays(decays: &[f64], name: &str, steps: Steps) -> Result<()> {
    let count = decays.len();
    require((1..=MAX_TRACKS).contains(&count), || {
        format!("{name} has {count} decays; 1 to {MAX_TRACKS} are allowed")
    })?;
    let limit = if steps == Steps::Any { MAX_DECAY } else { 1.0 };
    for decay in decays {
        require((0.0..=limit as f32).contains(&(*decay as f32)), || {
            format!("{name} has the decay {}, outside 0 to {limit}", *decay as f32)
        })?;
    }
    Ok(())
}

pub(super) fn shape(map: &Affine, name: &str, outputs: usize, inputs: usize) -> Result<()> {
    require((map.outputs(), map.inputs()) == (outputs, inputs), || {
        format!(
            "{name} maps {} features to {}, where {inputs} to {outputs} is needed",
            map.inputs(),
            map.outputs()
        )
    })
}

pub(super) fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Model(otherwise())) }
}
