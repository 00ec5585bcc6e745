//! Public decays, and the tracks `h = a·h + w` as matrix products over time.

use burn::module::{Module, Param};
use burn::tensor::Tensor;
use burn::tensor::activation::sigmoid;
use hssm_core::model::Steps;

use crate::design::Design;
use crate::tensors::{matrix_like, param, values};

/// Keeps a learned decay fast enough for endless streams.
const MAX_LEARNED: f32 = 0.999;
/// The steps in one product of a scan, whose cost for each step grows with this.
const SPAN: usize = 64;

#[derive(Module, Debug)]
pub(super) struct Decays {
    /// A column: logits if `learned`, or else the decays, which then get no gradient.
    values: Param<Tensor<2>>,
    learned: bool,
    typical_steps: usize,
}

impl Decays {
    pub fn new(design: &Design) -> Self {
        let start = |&decay: &f64| {
            let share = (decay as f32 / MAX_LEARNED).clamp(1e-3, 1.0 - 1e-4);
            if design.learn_decays { (share / (1.0 - share)).ln() } else { decay as f32 }
        };
        let values = param(design.decays.iter().map(start).collect(), design.decays.len());
        Self { values, learned: design.learn_decays, typical_steps: design.typical_steps }
    }

    /// A column of factors that give each track about the variance of one write.
    pub fn normalisers(&self) -> Tensor<2> {
        self.powers((0..self.typical_steps).map(|step| 2 * step)).sum_dim(1).sqrt().recip()
    }

    /// A column with each track's largest multiple of one write.
    pub fn gains(&self, steps: Steps) -> Tensor<2> {
        match steps {
            Steps::Fixed(steps) => self.powers(0..steps).sum_dim(1),
            _ => (self.column().neg() + 1.0).recip(),
        }
    }

    /// From writes as steps by anything, the tracks after the last step, as tracks by the same.
    pub fn last(&self, writes: Tensor<2>) -> Tensor<2> {
        self.powers((0..writes.dims()[0]).rev()).matmul(writes)
    }

    /// The tracks after every step, as tracks by steps by the rest.
    pub fn scan(&self, writes: Tensor<2>) -> Tensor<3> {
        let ([steps, rest], [tracks, _]) = (writes.dims(), self.values.dims());
        let mut spans: Vec<Tensor<3>> = Vec::new();
        for start in (0..steps).step_by(SPAN) {
            let span = SPAN.min(steps - start);
            let pairs =
                || (0..span).flat_map(|now| (0..span).map(move |then| now.checked_sub(then)));
            let causal =
                matrix_like(&writes, pairs().map(|age| f32::from(age.is_some())).collect(), 1);
            let kernel = self.powers(pairs().map(Option::unwrap_or_default)) * causal;
            let own =
                kernel.reshape([tracks * span, span]).matmul(writes.clone().narrow(0, start, span));
            let mut states = own.reshape([tracks, span, rest]);
            if let Some(earlier) = spans.last() {
                let fading = self.powers(1..=span).reshape([tracks, span, 1]);
                states = states + fading * earlier.clone().narrow(1, SPAN - 1, 1);
            }
            spans.push(states);
        }
        Tensor::cat(spans, 1)
    }

    pub fn export(&self) -> Vec<f64> {
        values(self.column()).into_iter().map(f64::from).collect()
    }

    fn column(&self) -> Tensor<2> {
        if self.learned {
            sigmoid(self.values.val()) * MAX_LEARNED
        } else {
            self.values.val().detach().set_require_grad(false)
        }
    }

    /// Tracks by exponents.
    fn powers(&self, exponents: impl Iterator<Item = usize>) -> Tensor<2> {
        let logs = self.column().clamp_min(f32::MIN_POSITIVE).log();
        let exponents = matrix_like(&logs, exponents.map(|exponent| exponent as f32).collect(), 1);
        // Smaller powers would be subnormal, which is slow and adds nothing.
        (logs * exponents).clamp_min(-40.0).exp()
    }
}
