//! The network in burn, from the rows of the tokens to the vector `y` that the logits are read from.

mod mixer;
mod spans;

use std::collections::BTreeMap;

use burn::tensor::Tensor;
use burn::tensor::activation::silu;

pub(crate) use self::spans::{SPAN, Spans};
use crate::matrix::{Matrix, Weights};
use crate::shape::{BASIS, Mixer, Shape, TABLE};

/// One pass over some spans.
pub(crate) struct Net<'a> {
    shape: &'a Shape,
    spans: &'a Spans,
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

    /// One row of `y` for each place in each span.
    pub fn forward(&self) -> Tensor<2> {
        let (count, history, width) = (self.spans.count(), self.spans.history, self.shape.width);
        let (rows, parts) = (count * SPAN, self.shape.parts());
        let all = self.leaf(TABLE).reshape([count, history + SPAN, width]);
        let x = all.clone().narrow(1, history, SPAN).reshape([rows, width]);
        let m = match self.shape.mixer {
            Mixer::Tracks { ref decays } => self.tracks(decays),
            Mixer::Attention { heads, window } => self.attention(x.clone(), all, heads, window),
        };
        let u = Tensor::cat(vec![x, m], 1).reshape([rows, parts, width]);
        let u = self.leaf(BASIS).unsqueeze::<3>().matmul(u).reshape([rows, parts * width]);
        let u = self.normalised(u);
        let gate = self.dense("head.gate", u.clone());
        let gate = if self.shape.he_ready { gate } else { silu(gate) };
        let hidden = gate * self.dense("head.write", u.clone());
        self.normalised(self.dense("head.down", Tensor::cat(vec![u, hidden], 1)))
    }

    /// The gradient of each leaf, from `y` and the gradient of the loss there.
    pub fn backward(&self, y: Tensor<2>, slope: Matrix) -> Weights {
        let mut gradients = (y * self.constant(slope)).sum().backward();
        let of_leaf = |(&name, leaf): (&&str, &Tensor<2>)| {
            Some((name.into(), leaf.grad_remove(&mut gradients)?.into()))
        };
        self.leaves.iter().filter_map(of_leaf).collect()
    }

    fn leaf(&self, name: &str) -> Tensor<2> {
        self.leaves[name].clone()
    }

    fn constant(&self, matrix: Matrix) -> Tensor<2> {
        if self.training { matrix.into_tensor().autodiff() } else { matrix.into_tensor() }
    }

    fn map(&self, name: &str) -> [Tensor<2>; 2] {
        ["weight", "bias"].map(|part| self.leaf(&format!("{name}.{part}")))
    }

    fn dense(&self, name: &str, x: Tensor<2>) -> Tensor<2> {
        let [weight, bias] = self.map(name);
        x.matmul(weight.transpose()) + bias
    }

    /// Each row over its root mean square, where the model may divide.
    fn normalised(&self, x: Tensor<2>) -> Tensor<2> {
        if self.shape.he_ready {
            return x;
        }
        x.clone() * ((x.clone() * x).mean_dim(1) + 1e-6).sqrt().recip()
    }
}
