//! Gradient descent on a deep model.

use burn::grad_clipping::GradientClippingConfig;
use burn::module::Module;
use burn::optim::{AdamWConfig, GradientsAccumulator, GradientsParams};
use burn::tensor::Tensor;
use hssm_core::Model;
use hssm_features::Task as Goal;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::batch::inputs;
use super::net::{Net, Shape};
use super::regimen::Regimen;
use crate::batches::batches;
use crate::rng::Rng;
use crate::task::Task;
use crate::tensors::matrix_like;
use crate::{Error, Options, Progress, Result};

const MIN_LAYERS: usize = 2;
/// The parts of a batch, which run side by side. Their number is fixed, so that threads change no bit.
const SHARDS: usize = 2;
/// The step size grows over this share of the run, and then falls to zero.
const WARM_UP: f32 = 0.1;
/// The scores are quartic, so one batch can have a huge gradient. Unclipped, it would inflate
/// AdamW's running variance, and stall the rest of the run.
const MAX_GRADIENT: f32 = 1.0;

struct Descent<'a> {
    task: &'a Task<'a>,
    regimen: Regimen,
    /// The mean root of the examples' lengths.
    mean_root: f32,
}

/// Fits a model to some examples of a task.
pub(super) fn descend(
    task: &Task,
    examples: &[usize],
    options: &Options,
    progress: &Progress,
) -> Result<Model> {
    let regimen @ Regimen { batch_size, epochs, decays, .. } =
        Regimen::new(options, task, examples.len());
    let mean = |of: &dyn Fn(f32) -> f32| {
        let sum: f64 = examples.iter().map(|&at| f64::from(of(root_length(task, at)))).sum();
        (sum / examples.len() as f64) as f32
    };
    let descent = Descent { task, regimen, mean_root: mean(&|root| root) };

    let rng = &mut Rng::seed_from_u64(options.seed);
    let layers = options.layers.max(MIN_LAYERS);
    let shape =
        Shape { width: task.encoder.width(), layers, decays, outputs: task.targets.outputs() };
    let mut net = Net::new(shape, rng);
    let mut optimiser = AdamWConfig::new()
        .with_weight_decay(regimen.weight_decay)
        .with_grad_clipping(Some(GradientClippingConfig::Norm(MAX_GRADIENT)))
        .init();

    let updates = epochs * examples.len().div_ceil(batch_size);
    let (bar, mut done) = (progress.bar("training", updates), 0);
    for epoch in 1..=epochs {
        let mut loss = 0.0;
        for members in batches(examples.to_vec(), |at| task.steps(at), batch_size, rng) {
            let (summed, gradients) = descent.gradients(&net, &members, rng)?;
            loss += summed / examples.len() as f32;
            progress.log().losses.push(summed / members.len() as f32);
            if !loss.is_finite() {
                return Err(Error::Diverged { epoch });
            }
            let share = (done as f32 + 0.5) / updates as f32;
            let rate = regimen.rate * f32::min(share / WARM_UP, (1.0 - share) / (1.0 - WARM_UP));
            net = optimiser.step(f64::from(rate), net, gradients);
            done += 1;
            bar.inc(1);
            progress.go_on()?;
        }
        progress.epoch(&bar, epoch, epochs, loss);
    }

    // The server can't divide by the root of each length, so it takes that of a typical step's example.
    // No class changes by that, only its confidence.
    let typical_root = (mean(&|root| root.powi(4)) / mean(&|root| root.powi(2))).sqrt();
    net.export(task.encoder.steps(), typical_root.recip())
}

impl Descent<'_> {
    /// The summed loss of a batch, and the gradient of its mean.
    fn gradients(
        &self,
        net: &Net,
        members: &[usize],
        rng: &mut Rng,
    ) -> Result<(f32, GradientsParams)> {
        let shard = |members| (members, net.valid(), Rng::seed_from_u64(rng.random()));
        let shards = Vec::from_iter(members.chunks(members.len().div_ceil(SHARDS)).map(shard));
        let of_shard = |(members, net, mut rng): (&[usize], Net, Rng)| {
            let x = inputs(self.task, members, self.regimen.dropout, &mut rng)?;
            let x = self.opposed(&net, x, members);
            let net = net.train();
            let loss = self.loss(&net, x.autodiff(), members);
            let gradients = (loss.clone() / self.regimen.batch_size as f32).backward();
            Ok((loss.into_scalar::<f32>(), GradientsParams::from_grads(gradients, &net)))
        };

        let (mut total, mut sum) = (0.0, GradientsAccumulator::new());
        for (loss, gradients) in shards.into_par_iter().map(of_shard).collect::<Result<Vec<_>>>()? {
            total += loss;
            sum.accumulate(net, gradients);
        }
        Ok((total, sum.grads()))
    }

    /// Each input after a short move in the direction that raises its loss most (Miyato, Dai and
    /// Goodfellow, 2017). A model that resists it has smaller weights, and so needs smaller primes.
    fn opposed(&self, net: &Net, x: Tensor<2>, members: &[usize]) -> Tensor<2> {
        if self.regimen.adversary == 0.0 {
            return x;
        }
        let leaf = x.clone().autodiff().require_grad();
        let frozen = net.clone().train().no_grad();
        let Some(slope) =
            leaf.grad_remove(&mut self.loss(&frozen, leaf.clone(), members).backward())
        else {
            return x;
        };
        let [rows, width] = x.dims();
        let slope = slope.reshape([rows / members.len(), members.len(), width]);
        let lengths =
            slope.clone().square().sum_dim(2).sum_dim(0).sqrt() + f32::MIN_POSITIVE.sqrt();
        x + (slope * (lengths.recip() * self.regimen.adversary)).reshape([rows, width])
    }

    /// Summed over the examples. Scores are divided by the root of the length, so that they have one
    /// size in a phrase and in a page. An example counts by that root too, so that a word learns as
    /// much from either.
    fn loss(&self, net: &Net, x: Tensor<2>, members: &[usize]) -> Tensor<1> {
        let roots = Vec::from_iter(members.iter().map(|&at| root_length(self.task, at)));
        let scores = net.forward(x, members.len());
        let divisors = matrix_like(&scores, roots.clone(), members.len());
        let target = |(&at, root): (&usize, f32)| (at, root / self.mean_root);
        self.task.targets.loss(scores / divisors, members.iter().zip(roots).map(target))
    }
}

/// A value would change with its divisor, which the server doesn't know, so a regression has one for all.
fn root_length(task: &Task, example: usize) -> f32 {
    let steps =
        if task.targets.goal() == Goal::Regress { task.mean_steps } else { task.steps(example) };
    (steps.max(1) as f32).sqrt()
}
