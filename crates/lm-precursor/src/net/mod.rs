//! The network in burn, from the rows of the tokens to the vector `y` that the logits are read from.

mod leaves;
mod mixer;
mod scan;
mod spans;
mod stack;

use burn::tensor::Tensor;
use burn::tensor::activation::silu;

pub(crate) use self::leaves::Net;
pub(crate) use self::spans::Spans;
use crate::shape::{BASIS, Mixer, SPAN, TABLE};

impl Net<'_> {
    /// One row of `y` for each place in each span.
    pub fn forward(&mut self) -> Tensor<2> {
        match self.shape.mixer {
            Mixer::Stack { .. } => self.stack(),
            Mixer::Tracks { ref decays } => self.mixed(|_, _| self.tracks(decays)),
            Mixer::Attention { heads, window } => {
                self.mixed(|x, all| self.attention(x, all, heads, window))
            }
        }
    }

    /// A mixer under a gated head. `mixer` takes the row of each place, and all rows of each span.
    fn mixed(&self, mixer: impl Fn(Tensor<2>, Tensor<3>) -> Tensor<2>) -> Tensor<2> {
        let (count, history, width) = (self.spans.count(), self.spans.history, self.shape.width);
        let (rows, parts) = (count * SPAN, self.shape.parts());
        let all = self.leaf(TABLE).reshape([count, history + SPAN, width]);
        let x = all.clone().narrow(1, history, SPAN).reshape([rows, width]);

        // Each place gets its own row `x`, and a summary `m` of the tokens so far.
        let m = mixer(x.clone(), all);
        let u = Tensor::cat(vec![x, m], 1).reshape([rows, parts, width]);
        let u = self.leaf(BASIS).unsqueeze::<3>().matmul(u).reshape([rows, parts * width]);
        let u = self.normalised(u);

        // The head: `y = down([u, gate(u) · write(u)])`.
        let hidden = self.gated("head", u.clone());
        self.normalised(self.dense("head.down", Tensor::cat(vec![u, hidden], 1)))
    }

    /// `gate(x) · write(x)` of the layer with this name.
    fn gated(&self, layer: &str, x: Tensor<2>) -> Tensor<2> {
        let gate = self.dense(&format!("{layer}.gate"), x.clone());
        let gate = if self.shape.he_ready { gate } else { silu(gate) };
        gate * self.dense(&format!("{layer}.write"), x)
    }

    /// Each row over its root mean square, where the model may divide.
    fn normalised(&self, x: Tensor<2>) -> Tensor<2> {
        if self.shape.he_ready {
            return x;
        }
        x.clone() * ((x.clone() * x).mean_dim(1) + 1e-6).sqrt().recip()
    }
}
