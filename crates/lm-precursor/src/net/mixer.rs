//! The two ways to sum up the tokens so far. Each gives a row `m` for each place in each span.

use burn::tensor::Tensor;
use burn::tensor::activation::sigmoid;

use super::Net;
use crate::matrix::Matrix;
use crate::shape::{POSITIONS, SPAN, TABLE};

impl Net<'_> {
    /// `h_k = a_k h_k + gate(x) · write(x)`, unrolled into one product with the powers of `a_k`.
    pub(super) fn tracks(&self, decays: &[f32]) -> Tensor<2> {
        let (spans, width, tracks) = (self.spans, self.shape.width, decays.len());
        let [gate, write] = ["mixer.gate", "mixer.write"].map(|name| {
            let [weight, bias] = self.map(name);
            self.leaf(TABLE) * weight + bias
        });
        let gate = if self.shape.he_ready { gate } else { sigmoid(gate - 1.0) * 2.0 };
        let mut writes = gate * write;
        if spans.tokens.contains(&None) {
            let is_token = |row: usize, _| f32::from(spans.tokens[row].is_some());
            writes = writes * self.constant(Matrix::from_fn([spans.tokens.len(), 1], is_token));
        }
        let powers = Matrix::from_fn([SPAN * tracks, spans.length()], |row, token| {
            let power = |age| decays[row % tracks].powi(age as i32);
            // Smaller powers would make subnormal products, which are slow and add nothing.
            spans.age(row / tracks, token).map(power).filter(|&power| power > 1e-12).unwrap_or(0.0)
        });
        let writes = writes.reshape([spans.count(), spans.length(), width]);
        let states = self.constant(powers).unsqueeze::<3>().matmul(writes);
        states.reshape([spans.count() * SPAN, tracks * width])
    }

    /// The attention of each row of `x` over the rows of its span in `all`.
    pub(super) fn attention(
        &self,
        x: Tensor<2>,
        all: Tensor<3>,
        heads: usize,
        window: usize,
    ) -> Tensor<2> {
        let [count, length, width] = all.dims();
        let queries = self.dense("mixer.query", x).reshape([count, SPAN, heads, width / heads]);
        let keys = all.reshape([count, length, heads, width / heads]).swap_dims(1, 2);
        let z = queries.swap_dims(1, 2).matmul(keys.clone().transpose());
        let ages = Matrix::from_fn([window, SPAN * length], |age, pair| {
            f32::from(self.spans.age(pair / length, pair % length) == Some(age))
        });
        let positions = self.leaf(POSITIONS).exp().matmul(self.constant(ages));
        let kernel =
            ((z.clone() * 0.5 + 1.0) * z + 1.0) * positions.reshape([1, heads, SPAN, length]);
        let total = kernel.clone().sum_dim(3);
        let reciprocal = if self.shape.he_ready {
            let r = total - 1.0;
            (r.clone() - 1.0) * r + 1.0
        } else {
            total.recip()
        };
        (kernel.matmul(keys) * reciprocal).swap_dims(1, 2).reshape([count * SPAN, width])
    }
}
