//! Some examples as one tensor.

use burn::tensor::Tensor;
use rand::RngExt;

use super::net::Net;
use crate::Result;
use crate::frozen::CLIP;
use crate::rng::Rng;
use crate::task::Task;
use crate::tensors::matrix;

/// The input of [`Net::forward`] for these examples, each after as many zero steps as it lacks.
/// A share `dropout` of the values is hidden.
pub(super) fn inputs(
    task: &Task,
    members: &[usize],
    dropout: f32,
    rng: &mut Rng,
) -> Result<Tensor<2>> {
    let (batch, width) = (members.len(), task.encoder.width());
    let steps = Net::padded(members.iter().map(|&at| task.steps(at)).max().unwrap_or(0));

    // A random byte for each feature is far faster than a random number.
    let threshold = (dropout * 256.0) as u8;
    let factor = CLIP * 256.0 / (256.0 - f32::from(threshold));
    let mut draws = vec![0_u8; width];

    let mut x = vec![0.0; steps * batch * width];
    for (place, &example) in members.iter().enumerate() {
        let sequence = task.features(example)?;
        for (step, features) in (steps - sequence.len()..).zip(sequence.steps()) {
            rng.fill(&mut draws[..]);
            let row = &mut x[(step * batch + place) * width..][..width];
            for ((value, feature), &draw) in row.iter_mut().zip(features).zip(&draws) {
                *value = feature * factor * f32::from(draw >= threshold);
            }
        }
    }
    Ok(matrix(x, steps * batch, width))
}
