//! The network in burn, from the rows of the tokens to the vector `y` that the logits are read from.

mod leaves;
mod mixer;
mod spans;

use burn::tensor::Tensor;
use burn::tensor::activation::silu;

pub(crate) use self::leaves::Net;
pub(crate) use self::spans::{SPAN, Spans};
use crate::shape::{BASIS, Mixer, TABLE};

impl Net<'_> {
    /// One row of `y` for each place in each span.
    pub fn forward(&self) -> Tensor<2> {
        let (count, history, width) = (self.spans.count(), self.spans.history, self.shape.width);
        let (rows, parts) = (count * SPAN, self.shape.parts());
        let all = self.leaf(TABLE).reshape([count, history + SPAN, width]);
        let x = all.clone().narrow(1, history, SPAN).reshape([rows, width]);

        // Each place gets its own row `x`, and a summary `m` of the tokens so far.
        let m = match self.shape.mixer {
            Mixer::Tracks { ref decays } => self.tracks(decays),
            Mixer::Attention { heads, window } => self.attention(x.clone(), all, heads, window),
        };
        let u = Tensor::cat(vec![x, m], 1).reshape([rows, parts, width]);
        let u = self.leaf(BASIS).unsqueeze::<3>().matmul(u).reshape([rows, parts * width]);
        let u = self.normalised(u);

        // The head: `y = down([u, gate(u) · write(u)])`.
        let gate = self.dense("head.gate", u.clone());
        let gate = if self.shape.he_ready { gate } else { silu(gate) };
        let hidden = gate * self.dense("head.write", u.clone());
        self.normalised(self.dense("head.down", Tensor::cat(vec![u, hidden], 1)))
    }

    /// Each row over its root mean square, where the model may divide.
    fn normalised(&self, x: Tensor<2>) -> Tensor<2> {
        if self.shape.he_ready {
            return x;
        }
        x.clone() * ((x.clone() * x).mean_dim(1) + 1e-6).sqrt().recip()
    }
}
