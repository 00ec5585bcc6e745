//! Batches of examples, and their loss.

use burn::tensor::Tensor;
use burn::tensor::activation::log_softmax;
use rand::seq::SliceRandom;

use crate::rng::Rng;
use crate::tensors::matrix_like;

/// Shuffled batches of some examples, each of similar lengths so that little of it is padding.
pub(crate) fn batches(
    mut order: Vec<usize>,
    steps: impl Fn(usize) -> usize,
    size: usize,
    rng: &mut Rng,
) -> Vec<Vec<usize>> {
    order.shuffle(rng);
    order.chunks_mut(16 * size).for_each(|run| run.sort_by_key(|&at| steps(at)));
    let mut batches: Vec<Vec<usize>> = order.chunks(size).map(Vec::from).collect();
    batches.shuffle(rng);
    batches
}

/// Summed over the batch, from the class and weight of each example.
pub(crate) fn cross_entropy(
    scores: Tensor<2>,
    classes: impl Iterator<Item = (usize, f32)>,
) -> Tensor<1> {
    let [batch, count] = scores.dims();
    let right = classes
        .flat_map(|(class, weight)| (0..count).map(move |at| weight * f32::from(at == class)));
    let right = matrix_like(&scores, right.collect(), batch);
    (log_softmax(scores, 1) * right).sum().neg()
}
