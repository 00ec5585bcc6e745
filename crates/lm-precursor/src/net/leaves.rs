//! The weights as leaves of burn's graph, for one pass forward and back.

use std::collections::BTreeMap;

use burn::tensor::Tensor;

use super::spans::Spans;
use crate::matrix::{Matrix, Weights};
use crate::shape::{BASIS, Shape, TABLE};

/// One pass over some spans.
pub(crate) struct Net<'a> {
    pub(super) shape: &'a Shape,
    pub(super) spans: &'a Spans,
    training: bool,
    /// The rows of the spans' tokens stand under [`TABLE`], and the readout is left out.
    leaves: BTreeMap<&'a str, Tensor<2>>,
}

impl<'a> Net<'a> {
    pub fn new(shape: &'a Shape, weights: &'a Weights, spans: &'a Spans, training: bool) -> Self {
        let leaf = |(name, matrix): (&'a String, &Matrix)| {
            let tensor = match name.as_str() {
                TABLE => matrix.gather(spans.tokens.iter().copied()).into_tensor(),
                _ => matrix.tensor(),
            };
            let trained = |tensor: Tensor<2>| tensor.autodiff().set_require_grad(name != BASIS);
            (name.as_str(), if training { trained(tensor) } else { tensor })
        };
        let used = weights.iter().filter(|(name, _)| !name.starts_with("head.readout"));
        Self { shape, spans, training, leaves: used.map(leaf).collect() }
    }

    /// The gradient of each leaf, from `y` and the gradient of the loss there.
    pub fn backward(&self, y: Tensor<2>, slope: Matrix) -> Weights {
        let mut gradients = (y * self.constant(slope)).sum().backward();
        let of_leaf = |(&name, leaf): (&&str, &Tensor<2>)| {
            Some((name.into(), leaf.grad_remove(&mut gradients)?.into()))
        };
        self.leaves.iter().filter_map(of_leaf).collect()
    }

    pub(super) fn leaf(&self, name: &str) -> Tensor<2> {
        self.leaves[name].clone()
    }

    pub(super) fn constant(&self, matrix: Matrix) -> Tensor<2> {
        if self.training { matrix.into_tensor().autodiff() } else { matrix.into_tensor() }
    }

    pub(super) fn map(&self, name: &str) -> [Tensor<2>; 2] {
        ["weight", "bias"].map(|part| self.leaf(&format!("{name}.{part}")))
    }

    pub(super) fn dense(&self, name: &str, x: Tensor<2>) -> Tensor<2> {
        let [weight, bias] = self.map(name);
        x.matmul(weight.transpose()) + bias
    }
}
