//! The first weights of the map from a network's last features to its scores.

use crate::design::Design;
use crate::rng::Rng;
use crate::tensors::gaussians;

/// Random rows of ±1/√width, one for each output, orthogonal in expectation.
pub(super) fn readout_weights(design: &Design, rng: &mut Rng) -> Vec<f32> {
    let size = 1.0 / (design.width as f32).sqrt();
    gaussians(design.outputs * design.width, 1.0, rng).iter().map(|w| size.copysign(*w)).collect()
}
