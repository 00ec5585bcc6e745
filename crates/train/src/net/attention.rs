//! Polynomial attention in burn.

use burn::module::Module;
use burn::tensor::Tensor;
use hssm_core::model::{self, Quadratic, Queries};

use super::map::{Map, evaluate};
use super::readout::readout_weights;
use crate::Result;
use crate::design::Design;
use crate::rng::Rng;
use crate::tensors::gaussians;

const KERNEL: Quadratic = [1.0, 1.0, 0.5];
const RECIPROCAL: Quadratic = [1.0, -1.0, 1.0];
/// The most features in a query or a key.
const KEY_WIDTH: usize = 16;

#[derive(Module, Debug)]
pub(super) struct Attention {
    query: Map,
    key: Map,
    value: Map,
    output: Map,
    #[module(skip)]
    queries: Queries,
    steps: usize,
    /// Follows the batches during training, and is measured on all of the data at its end.
    pub mean_denominator: f64,
}

impl Attention {
    pub fn new(design: &Design, queries: Queries, prior: &[f32], rng: &mut Rng) -> Self {
        let (width, keys, steps) =
            (design.width, design.width.min(KEY_WIDTH), design.typical_steps);
        let mut sparse = || {
            let weights = gaussians(keys, 0.3, rng);
            Map::dense(width, keys, |from, to| if from == to { weights[to] } else { 0.0 })
        };
        let (query, key) = (sparse(), sparse());
        let readout = readout_weights(design, rng);
        // An answer is a mean over the steps, whose variance falls with their number.
        let gain = (steps as f32).sqrt();
        Self {
            query,
            key,
            value: Map::scaling(vec![1.0; width], 0, true),
            output: Map::dense(width, design.outputs, |from, to| gain * readout[to * width + from])
                .with_bias(prior.into()),
            queries,
            steps,
            mean_denominator: steps as f64,
        }
    }

    pub fn forward(&self, x: Tensor<2>, batch: usize) -> Tensor<2> {
        let kernels = self.kernels(x.clone(), batch) / self.mean_denominator;
        let shares = evaluate(RECIPROCAL, kernels.clone().sum_dim(2) - 1.0);
        let weights = (kernels * shares).mean_dim(1);
        let answers = weights.matmul(self.by_example(self.value.linear().forward(x), batch));
        self.output.linear().forward(answers.flatten(0, 1))
    }

    /// The mean over the batch's queries of the sum of their kernels.
    pub fn denominator(&self, x: Tensor<2>, batch: usize) -> f64 {
        self.kernels(x, batch).sum_dim(2).mean().into_scalar()
    }

    /// Bounds on the scores, and on `|q · k|`.
    pub fn bound(&self, x: Tensor<2>) -> (Tensor<2>, Tensor<2>) {
        let [query, key, value] =
            [&self.query, &self.key, &self.value].map(|map| map.linear().bound(x.clone()));
        let logit = (query * key).sum_dim(1);
        let total = evaluate(KERNEL, logit.clone()) * (self.steps as f64 / self.mean_denominator);
        let share = evaluate(RECIPROCAL.map(f64::abs), total.clone() + 1.0);
        (self.output.linear().bound(value * (total * share)), logit)
    }

    pub fn export(&self) -> Result<model::Attention> {
        let [query, key, value, output] =
            [&self.query, &self.key, &self.value, &self.output].map(|map| map.linear().export());
        Ok(model::Attention::new(
            [query?, key?, value?, output?],
            self.mean_denominator,
            self.queries,
        ))
    }

    /// Examples by queries by keys.
    fn kernels(&self, x: Tensor<2>, batch: usize) -> Tensor<3> {
        let keys = self.by_example(self.key.linear().forward(x.clone()), batch);
        let asking = if self.queries == Queries::Final {
            x.narrow(0, (self.steps - 1) * batch, batch)
        } else {
            x
        };
        let queries = self.by_example(self.query.linear().forward(asking), batch);
        evaluate(KERNEL, queries.matmul(keys.transpose()))
    }

    fn by_example(&self, rows: Tensor<2>, batch: usize) -> Tensor<3> {
        let [count, width] = rows.dims();
        rows.reshape([count / batch, batch, width]).swap_dims(0, 1)
    }
}
