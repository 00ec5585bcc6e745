//! The trained recipe: AdamW on the network, and sparse gradient descent on the client's table.
//!
//! A row of the table is its frozen vector times a learned projection, plus a part of its own, which
//! learns faster the more its counts differ between the classes (`table.rs`). A step of text is the sum of
//! its distinct rows over the square root of its length. For samples, each channel is standardised, a
//! chunk is averaged into `--window` cells, and a learned projection turns those into a step.
//!
//! A penalty on the ranges that the planner will prove keeps the encryption parameters small. The export
//! folds the projection into the table, so the client only looks up, adds and clips.

use burn::optim::{AdamWConfig, GradientsParams, ModuleOptimizer};
use hssm_features::lookup::Terms;

use crate::batches::batches;
use crate::design::Design;
use crate::inputs::Inputs;
use crate::net::Net;
use crate::rng::Rng;
use crate::table::{Batch, Table};
use crate::targets::Targets;
use crate::tensors::values;
use crate::tuning::Tuning;
use crate::{Error, Progress, Result};

/// The default run has at least this many updates and epochs.
const MIN_UPDATES: usize = 1000;
const MIN_EPOCHS: usize = 3;
const WEIGHT_DECAY: f32 = 0.01;
const RANGE_PENALTY: f32 = 0.05;

/// The network, and the client's table.
pub(crate) fn fit(
    design: &Design,
    inputs: &Inputs,
    targets: &Targets,
    rng: &mut Rng,
    progress: &Progress,
) -> Result<(Net, Vec<f32>)> {
    let examples = &inputs.examples;
    let batch_size = (examples.len() / 128).clamp(8, 128);
    let batches_per_epoch = examples.len().div_ceil(batch_size);
    let epochs = design.epochs.unwrap_or(MIN_UPDATES.div_ceil(batches_per_epoch).max(MIN_EPOCHS));
    let updates = epochs * batches_per_epoch;
    let all = Vec::from_iter(0..examples.len());
    let shuffled = |rng: &mut Rng| batches(all.clone(), |at| examples[at].steps, batch_size, rng);
    let mut descent = Descent::new(design, inputs, targets, batch_size, rng)?;
    let bar = progress.bar("training", updates);
    for epoch in 1..=epochs {
        let mut loss = 0.0;
        for (index, members) in shuffled(rng).iter().enumerate() {
            let done = ((epoch - 1) * batches_per_epoch + index) as f32 / updates as f32;
            let summed = descent.step(members, done, rng).ok_or(Error::Diverged { epoch })?;
            loss += summed / examples.len() as f32;
            progress.log().losses.push(summed / members.len() as f32);
            bar.inc(1);
            progress.go_on()?;
        }
        progress.epoch(&bar, epoch, epochs, loss);
    }
    let Descent { mut net, table, .. } = descent;
    if design.queries().is_some() {
        let mut seen = 0;
        for members in shuffled(rng) {
            let (steps, _) = table.forward(&Batch::new(&pick(examples, &members), 0.0, rng));
            seen += members.len();
            net.observe(&steps.clamp(-1.0, 1.0), members.len(), members.len() as f64 / seen as f64);
        }
    }
    Ok((net, table.fold()))
}

struct Descent<'a> {
    examples: &'a [Terms],
    targets: &'a Targets,
    weights: Vec<f32>,
    batch_size: f32,
    learning_rate: f32,
    tuning: Tuning,
    net: Net,
    table: Table<'a>,
    optimiser: ModuleOptimizer,
    /// The loss of a model that sees nothing.
    chance: f32,
    recent_loss: f32,
}

impl<'a> Descent<'a> {
    fn new(
        design: &Design,
        inputs: &'a Inputs,
        targets: &'a Targets,
        batch_size: usize,
        rng: &mut Rng,
    ) -> Result<Self> {
        let weights = weights(&inputs.examples, design.is_text);
        let (prior, chance) = targets.chance(&weights);
        let net = Net::new(design, &prior, rng);
        design.check_depth(&net.export()?)?;
        let tuning = Tuning::new(design, inputs.lookup.rows());
        Ok(Self {
            examples: &inputs.examples,
            targets,
            weights,
            batch_size: batch_size as f32,
            learning_rate: design.learning_rate,
            tuning,
            net,
            table: Table::new(design, tuning, inputs, &targets.strata(), rng),
            optimiser: AdamWConfig::new().with_weight_decay(WEIGHT_DECAY).init(),
            chance,
            recent_loss: chance,
        })
    }

    /// One update, with the share `done` of the run behind it. Gives the batch's loss, if finite.
    fn step(&mut self, members: &[usize], done: f32, rng: &mut Rng) -> Option<f32> {
        let batch = Batch::new(&pick(self.examples, members), self.tuning.dropout, rng);
        let (steps, gathered) = self.table.forward(&batch);
        let steps = steps.autodiff().require_grad();
        let clipped = steps.clone().clamp(-1.0, 1.0);
        self.net.observe(&clipped, members.len(), 0.1);
        let weighted = members.iter().map(|&at| (at, self.weights[at]));
        let loss = self.targets.loss(self.net.forward(clipped, members.len()), weighted);
        let penalty = self.net.range_penalty(&steps);
        let (summed, excess): (f32, f32) =
            (loss.clone().into_scalar(), penalty.clone().into_scalar());
        if !(summed + excess).is_finite() {
            return None;
        }

        // Held tight from the start, a stack never finds the products that it exists for.
        let pressure = (4.0 * done - 1.0).clamp(0.0, 1.0).powi(4);
        let objective = loss / self.batch_size;
        let mut gradients = if pressure * excess > 0.0 {
            (objective + penalty * (RANGE_PENALTY * pressure)).backward()
        } else {
            objective.backward()
        };

        self.recent_loss += 0.05 * (summed / members.len() as f32 - self.recent_loss);
        let restraint =
            (self.recent_loss / self.chance).clamp(0.5, 1.0).powi(self.tuning.restraint);
        let rate = self.learning_rate * (1.0 - done);
        let gradient = values(steps.grad_remove(&mut gradients)?);
        let search_rate = self.tuning.search_rate * restraint * restraint;
        self.table.update(&batch, gathered, &gradient, rate * self.batch_size, search_rate);
        // The network can't rest while its range is too large.
        let rate = rate * self.tuning.network_rate * restraint.max((pressure * excess).min(1.0));
        let gradients = GradientsParams::from_grads(gradients, &self.net);
        self.net = self.optimiser.step(f64::from(rate), self.net.clone(), gradients);
        Some(summed)
    }
}

/// Weights with the mean 1. A text counts by the square root of its length, which undoes its
/// pooling: a word then learns as much from a sentence as from a fragment.
fn weights(examples: &[Terms], is_text: bool) -> Vec<f32> {
    let weight =
        |example: &Terms| if is_text { (example.terms.len().max(1) as f64).sqrt() } else { 1.0 };
    let mean = examples.iter().map(weight).sum::<f64>() / examples.len() as f64;
    examples.iter().map(|example| (weight(example) / mean) as f32).collect()
}

fn pick<'a>(examples: &'a [Terms], members: &[usize]) -> Vec<&'a Terms> {
    members.iter().map(|&at| &examples[at]).collect()
}
