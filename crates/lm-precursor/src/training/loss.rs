//! The readout with its cross-entropy, differentiated by hand: it is most of the work of a step.
//!
//! A token `j` competes with the target only with the chance `π_j`, and every logit is lowered by
//! `ln π`. By Bayes' rule the best model is then the same as under the full softmax.

use rand::RngExt;

use crate::Rng;
use crate::matrix::{Matrix, Weights};

/// The rows that share one draw of competitors.
const ROWS: usize = 256;
const WEIGHT: &str = "head.readout.weight";
const BIAS: &str = "head.readout.bias";

/// The mean cross-entropy of the rows of `y`, and its gradients.
pub(super) struct Loss {
    pub value: f32,
    /// The gradient at `y`.
    pub slope: Matrix,
    /// The gradients of the readout.
    pub gradients: Weights,
}

/// `chances` holds π; with all at 1, the loss is exact.
pub(super) fn cross_entropy(
    weights: &Weights,
    y: &Matrix,
    targets: &[usize],
    chances: &[f32],
    rng: &mut Rng,
) -> Loss {
    let readout = &weights[WEIGHT];
    let biases = weights[BIAS].values.iter().zip(chances);
    let offsets: Vec<f32> = biases.map(|(bias, chance)| bias - chance.ln()).collect();
    let share = 1.0 / targets.len() as f32;
    let (mut of_weight, mut of_bias) = (Matrix::zeros(readout.dims()), vec![0.0; chances.len()]);
    let (mut value, mut slope) = (0.0, Matrix::zeros(y.dims()));
    for first in (0..targets.len()).step_by(ROWS) {
        let rows = first..targets.len().min(first + ROWS);
        // The commonest token has the chance 1, so there is always a rival.
        let drawn = |&token: &usize| rng.random::<f32>() < chances[token];
        let rivals: Vec<usize> = (0..chances.len()).filter(drawn).collect();
        let rival_offsets: Vec<f32> = rivals.iter().map(|&token| offsets[token]).collect();
        let rival_rows = readout.gather(rivals.iter().copied().map(Some)).into_tensor();
        let inputs = y.gather(rows.clone().map(Some)).into_tensor();
        let mut errors = Matrix::from(inputs.clone().matmul(rival_rows.clone().transpose()));
        for (row, logits) in rows.clone().zip(errors.values.chunks_mut(rivals.len())) {
            let target = targets[row];
            logits.iter_mut().zip(&rival_offsets).for_each(|(logit, offset)| *logit += offset);
            if let Ok(itself) = rivals.binary_search(&target) {
                logits[itself] = f32::NEG_INFINITY;
            }
            let own = y.row(row).iter().zip(readout.row(target)).map(|(y, weight)| y * weight);
            let surprise = softmax(own.sum::<f32>() + offsets[target], logits, share);
            let error = share * (-surprise).exp_m1();
            value += share * surprise;
            slope.add_to_row(row, error, readout.row(target));
            of_weight.add_to_row(target, error, y.row(row));
            of_bias[target] += error;
        }
        let errors = errors.into_tensor();
        let to_inputs = Matrix::from(errors.clone().matmul(rival_rows));
        let to_rows = Matrix::from(errors.clone().transpose().matmul(inputs));
        let to_biases = Matrix::from(errors.sum_dim(0));
        rows.for_each(|row| slope.add_to_row(row, 1.0, to_inputs.row(row - first)));
        for (place, &token) in rivals.iter().enumerate() {
            of_weight.add_to_row(token, 1.0, to_rows.row(place));
            of_bias[token] += to_biases.values[place];
        }
    }
    let of_bias = Matrix { columns: of_bias.len(), values: of_bias };
    Loss { value, slope, gradients: [(WEIGHT.into(), of_weight), (BIAS.into(), of_bias)].into() }
}

/// Turns the rivals' logits into `factor` times their probabilities, and gives the negative
/// log-probability of the target, whose logit is `own`.
fn softmax(own: f32, rivals: &mut [f32], factor: f32) -> f32 {
    let top = rivals.iter().copied().fold(own, f32::max);
    let mut total = (own - top).exp();
    for logit in rivals.iter_mut() {
        // The floor keeps subnormal numbers, which are slow, out of the products.
        *logit = (*logit - top).max(-40.0).exp();
        total += *logit;
    }
    let scale = factor / total;
    rivals.iter_mut().for_each(|power| *power *= scale);
    total.ln() + top - own
}

#[cfg(test)]
mod tests {
    use burn::tensor::activation::log_softmax;
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_gradients_are_those_that_burn_derives() {
        let rng = &mut Rng::seed_from_u64(1);
        let mut random = |dims| Matrix::from_fn(dims, |_, _| rng.random_range(-1.0..1.0));
        let (y, weight, bias) = (random([300, 5]), random([7, 5]), random([1, 7]));
        let targets: Vec<usize> = (0..300).map(|row| row * row % 7).collect();

        let leaves = [&y, &weight, &bias].map(|matrix| matrix.tensor().autodiff().require_grad());
        let logits = leaves[0].clone().matmul(leaves[1].clone().transpose()) + leaves[2].clone();
        let picks = Matrix::from_fn([300, 7], |row, token| f32::from(targets[row] == token));
        let expected = (log_softmax(logits, 1) * picks.into_tensor().autodiff()).sum() / -300.0;
        let derived = expected.backward();

        let weights = [(WEIGHT.into(), weight), (BIAS.into(), bias)].into();
        let loss = cross_entropy(&weights, &y, &targets, &[1.0; 7], rng);
        assert!((loss.value - expected.into_scalar::<f32>()).abs() < 1e-4);
        let found = [&loss.slope, &loss.gradients[WEIGHT], &loss.gradients[BIAS]];
        for (found, leaf) in found.into_iter().zip(leaves) {
            let gap = (found.tensor() - leaf.grad(&derived).unwrap()).abs().max();
            assert!(gap.into_scalar::<f32>() < 1e-6);
        }
    }

    #[test]
    fn sampling_leaves_the_true_distribution_at_rest() {
        let rng = &mut Rng::seed_from_u64(2);
        let targets: Vec<usize> =
            (0..1 << 17).map(|row| [0, 0, 0, 0, 1, 1, 2, 3][row % 8]).collect();
        let y = Matrix::zeros([targets.len(), 1]);
        let mut steepest = |odds: [f32; 4]| {
            let bias = Matrix::from_fn([1, 4], |_, token| odds[token].ln());
            let weights = [(WEIGHT.into(), Matrix::zeros([4, 1])), (BIAS.into(), bias)].into();
            let loss = cross_entropy(&weights, &y, &targets, &[1.0, 0.5, 0.2, 0.8], rng);
            loss.gradients[BIAS].tensor().abs().max().into_scalar::<f32>()
        };
        assert!(steepest([4.0, 2.0, 1.0, 1.0]) < 0.015);
        assert!(steepest([4.0, 1.0, 0.2, 0.8]) > 0.04);
    }
}
