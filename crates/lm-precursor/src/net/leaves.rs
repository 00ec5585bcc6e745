//! The weights as leaves of burn's graph, for one pass forward and back.

use std::collections::BTreeMap;

use burn::tensor::Tensor;

use super::scan::Scan;
use super::spans::Spans;
use crate::matrix::{Matrix, Weights};
use crate::shape::{BASIS, DECAYS, Shape, TABLE};

/// One pass over some spans.
pub(crate) struct Net<'a> {
    pub(super) shape: &'a Shape,
    pub(super) spans: &'a Spans,
    pub(super) weights: &'a Weights,
    pub(super) cut: Option<Cut>,
    training: bool,
    /// The rows of the spans' tokens stand under [`TABLE`], and the readout is left out.
    leaves: BTreeMap<&'a str, Tensor<2>>,
}

/// Where one graph ends and another begins, with a scan between them.
pub(super) struct Cut {
    pub before: Tensor<2>,
    pub scan: Scan,
    pub after: Tensor<2>,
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
        Self { shape, spans, weights, cut: None, training, leaves: used.map(leaf).collect() }
    }

    /// The gradient of each leaf, from `y` and the gradient of the loss there.
    pub fn backward(&self, y: Tensor<2>, slope: Matrix) -> Weights {
        let (mut all, after) = self.derive(y, slope);
        if let (Some(cut), Some(after)) = (&self.cut, after) {
            let (before, of_decays) = cut.scan.backward(&after);
            all.extend(self.derive(cut.before.clone(), before).0);
            all.insert(DECAYS.into(), of_decays);
        }
        all
    }

    /// The gradients of the leaves of one graph, and that after the cut if it is one of them.
    fn derive(&self, end: Tensor<2>, slope: Matrix) -> (Weights, Option<Matrix>) {
        let mut gradients = (end * self.constant(slope)).sum().backward();
        let mut take = |leaf: &Tensor<2>| leaf.grad_remove(&mut gradients).map(Matrix::from);
        let after = self.cut.as_ref().and_then(|cut| take(&cut.after));
        let named = self.leaves.iter().filter_map(|(&name, leaf)| Some((name.into(), take(leaf)?)));
        (named.collect(), after)
    }

    pub(super) fn new_leaf(&self, matrix: Matrix) -> Tensor<2> {
        let tensor = self.constant(matrix);
        if self.training { tensor.set_require_grad(true) } else { tensor }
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
