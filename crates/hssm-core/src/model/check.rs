//! The rules on lengths, shapes and decays that every architecture obeys.

use super::affine::Affine;
use crate::steps::{MAX_DECAY, Steps};
use crate::{Error, Result};

const MAX_STEPS: usize = 65_536;
const MAX_TRACKS: usize = 64;

pub(super) fn check_steps(steps: Steps) -> Result<()> {
    let count = steps.fixed().unwrap_or(1);
    require((1..=MAX_STEPS).contains(&count), || {
        format!("it has {count} steps; 1 to {MAX_STEPS} are allowed")
    })
}

/// `decays` has one for each track.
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
