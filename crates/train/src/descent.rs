//! The trained recipe: AdamW on the network, and sparse gradient descent on the client's table.

use burn::optim::{AdamWConfig, GradientsParams};
use burn::tensor::Tensor;
use burn::tensor::activation::log_softmax;
use hssm_features::lookup::Terms;
use rand::seq::SliceRandom;

use crate::design::Design;
use crate::inputs::Inputs;
use crate::net::Net;
use crate::table::{Batch, Table};
use crate::tensors::{matrix_like, values};
use crate::{Error, Progress, Result, Rng, knob};

/// The network, and the client's table.
pub(crate) fn fit(
    design: &Design,
    inputs: &Inputs,
    classes: &[usize],
    rng: &mut Rng,
    progress: &Progress,
) -> Result<(Net, Vec<f32>)> {
    let examples = &inputs.examples;
    let batch_size = knob("BATCH", (examples.len() / 128).clamp(8, 128) as f32) as usize;
    let batches_per_epoch = examples.len().div_ceil(batch_size);
    let epochs = design
        .epochs
        .unwrap_or((knob("UPDATES", 1000.0) as usize).div_ceil(batches_per_epoch).max(3));
    let updates = epochs * batches_per_epoch;
    let mut net = Net::new(design, rng);
    design.check_depth(&net.export()?)?;
    let mut table = Table::new(design, inputs, classes, rng);
    let mut optimiser = AdamWConfig::new().with_weight_decay(knob("WD", 0.01)).init();
    let network_rate = knob("LR", if design.is_text && design.layers == 1 { 0.0001 } else { 0.01 });
    let (dropout, penalty) = (
        knob("DROP", if design.is_text { 0.3 } else { 0.05 } * f32::from(design.layers == 1)),
        knob("PEN", 0.05),
    );
    let lw = knob("LW", 0.0);
    let mean_terms =
        examples.iter().map(|e| e.terms.len()).sum::<usize>() as f32 / examples.len() as f32;
    let bar = progress.bar("training", updates);
    for epoch in 0..epochs {
        let mut total_loss = 0.0;
        for (index, members) in batches(examples, batch_size, rng).iter().enumerate() {
            let left = 1.0 - (epoch * batches_per_epoch + index) as f32 / updates as f32;
            let rate = design.learning_rate * left;
            let batch = Batch::new(&pick(examples, members), dropout, rng);
            let (steps, gathered) = table.forward(&batch);
            let steps = steps.autodiff().require_grad();
            let clipped = steps.clone().clamp(-1.0, 1.0);
            net.observe(&clipped, members.len(), 0.1);
            let loss = cross_entropy(
                net.forward(clipped, members.len()),
                members.iter().map(|&at| {
                    (classes[at], (examples[at].terms.len() as f32 / mean_terms).powf(lw))
                }),
            );
            total_loss += loss.clone().into_scalar::<f32>();
            let mut objective = loss / batch_size as f32;
            // Held tight from the start, a stack never finds the products that it exists for.
            let pressure = ((knob("FREE", 0.75) - left) * 4.0).min(1.0);
            if pressure > 0.0 {
                objective = objective + net.range_penalty(&steps) * (penalty * pressure.powi(4));
            }
            if !objective.clone().into_scalar::<f32>().is_finite() {
                return Err(Error::Diverged { epoch: epoch + 1 });
            }
            let mut gradients = objective.backward();
            if let Some(gradient) = steps.grad_remove(&mut gradients) {
                table.update(&batch, gathered, &values(gradient), rate * batch_size as f32);
            }
            let gradients = GradientsParams::from_grads(gradients, &net);
            net = optimiser.step(f64::from(rate * network_rate), net, gradients);
            bar.inc(1);
        }
        if (epoch + 1) % epochs.div_ceil(10) == 0 || epoch + 1 == epochs {
            let loss = total_loss / examples.len() as f32;
            bar.suspend(|| {
                progress.note(format_args!("epoch {}/{epochs}: loss {loss:.4}", epoch + 1))
            });
        }
    }
    if design.queries().is_some() {
        let mut seen = 0;
        for members in batches(examples, batch_size, rng) {
            let (steps, _) = table.forward(&Batch::new(&pick(examples, &members), 0.0, rng));
            seen += members.len();
            net.observe(&steps.clamp(-1.0, 1.0), members.len(), members.len() as f64 / seen as f64);
        }
    }
    Ok((net, table.fold()))
}

fn pick<'a>(examples: &'a [Terms], members: &[usize]) -> Vec<&'a Terms> {
    members.iter().map(|&at| &examples[at]).collect()
}

/// Shuffled batches, each of similar lengths so that little of it is padding.
fn batches(examples: &[Terms], size: usize, rng: &mut Rng) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..examples.len()).collect();
    order.shuffle(rng);
    order.chunks_mut(16 * size).for_each(|run| run.sort_by_key(|&at| examples[at].steps));
    let mut batches: Vec<Vec<usize>> = order.chunks(size).map(Vec::from).collect();
    batches.shuffle(rng);
    batches
}

/// Summed over the batch.
fn cross_entropy(scores: Tensor<2>, classes: impl Iterator<Item = (usize, f32)>) -> Tensor<1> {
    let [batch, count] = scores.dims();
    let right = classes
        .flat_map(|(class, weight)| (0..count).map(move |at| weight * f32::from(at == class)));
    let right = matrix_like(&scores, right.collect(), batch);
    (log_softmax(scores, 1) * right).sum().neg()
}
