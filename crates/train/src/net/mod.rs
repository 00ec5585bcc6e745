//! The server's networks in burn, each with the same meaning as its export.

mod attention;
mod block;
mod decays;
mod map;
mod readout;

use burn::module::Module;
use burn::tensor::Tensor;
use burn::tensor::activation::relu;
use hssm_core::model::{Network, Steps};
use hssm_core::{Model, Sequence};

use self::attention::Attention;
use self::block::Block;
use crate::Result;
use crate::design::Design;
use crate::rng::Rng;
use crate::tensors::{matrix, matrix_like, values};

/// The proven range of the scores that training aims to stay under. The first keeps the fused
/// kernel on three primes.
const FUSED_RANGE: f32 = 400.0;
const LEVELLED_RANGE: f32 = 1e4;
const STACK_RANGE: f32 = 1e5;
/// The same for attention's `|q · k|`.
const LOGIT_RANGE: f32 = 4.0;

/// A stack of blocks, or else attention.
#[derive(Module, Debug)]
pub(crate) struct Net {
    blocks: Vec<Block>,
    attention: Option<Attention>,
    #[module(skip)]
    design: Design,
}

impl Net {
    /// Its readout starts with the bias `prior`.
    pub fn new(design: &Design, prior: &[f32], rng: &mut Rng) -> Self {
        let attention = design.queries().map(|queries| Attention::new(design, queries, prior, rng));
        let layers = if attention.is_some() { 0 } else { design.layers };
        let blocks = (0..layers).map(|layer| Block::new(design, layer, prior, rng)).collect();
        Self { blocks, attention, design: design.clone() }
    }

    /// From a row for each step of each of `batch` examples, time first, to a row of class scores
    /// for each example.
    pub fn forward(&self, mut x: Tensor<2>, batch: usize) -> Tensor<2> {
        for (layer, (block, rest)) in self.blocks_at_rest(&x).into_iter().enumerate() {
            x = block.forward(x, batch, rest, layer + 1 < self.blocks.len());
        }
        if let Some(attention) = &self.attention {
            x = attention.forward(x, batch);
        }
        if self.design.outputs == 1 { Tensor::cat(vec![x.clone().neg(), x], 1) } else { x }
    }

    /// Zero while the ranges that the planner will prove are small, then the square of the
    /// logarithm of their excess. `like` is any tensor of the graph.
    pub fn range_penalty(&self, like: &Tensor<2>) -> Tensor<1> {
        let excess =
            |bound: Tensor<2>, limit: f32| relu((bound / limit + 1e-6).log()).square().sum();
        let mut bound = matrix_like(like, vec![1.0; self.design.width], 1);
        if let Some(attention) = &self.attention {
            let (scores, logit) = attention.bound(bound);
            return excess(scores, LEVELLED_RANGE) + excess(logit, LOGIT_RANGE);
        }
        let limit = match (self.blocks.len(), self.design.steps) {
            (1, Steps::Fixed(_)) if self.design.is_fused() => FUSED_RANGE,
            (1, _) => LEVELLED_RANGE,
            _ => STACK_RANGE,
        };
        let mut penalty = Tensor::zeros([1], &like.device());
        for (block, rest) in self.blocks_at_rest(like) {
            // Each block answers for its own excess; capping what it passes on keeps the next finite.
            bound = block.bound(bound.clamp_max(limit), rest, self.design.steps);
            penalty = penalty + excess(bound.clone().max_dim(1), limit);
        }
        penalty
    }

    /// Moves attention's mean denominator this `share` of the way to that of a batch.
    pub fn observe(&mut self, x: &Tensor<2>, batch: usize, share: f64) {
        if let Some(attention) = &mut self.attention {
            let denominator = attention.valid().denominator(x.clone().without_autodiff(), batch);
            attention.mean_denominator += share * (denominator - attention.mean_denominator);
        }
    }

    pub fn export(&self) -> Result<Model> {
        let network = match &self.attention {
            Some(attention) => Network::Attention(Box::new(attention.export()?)),
            None => {
                let blocks = self.blocks.iter().map(|block| block.export(self.design.width));
                Network::Recurrent(blocks.collect::<Result<_>>()?)
            }
        };
        Ok(Model::new(network, self.design.steps)?)
    }

    /// Scores the sequences as one batch, left-padded with zeros as in training.
    pub fn class_scores(&self, sequences: &[Sequence]) -> Vec<Vec<f32>> {
        let (batch, width) = (sequences.len(), self.design.width);
        let Some(steps) = sequences.iter().map(|sequence| sequence.len().max(1)).max() else {
            return Vec::new();
        };
        let mut x = vec![0.0; steps * batch * width];
        for (example, sequence) in sequences.iter().enumerate() {
            for (step, features) in (steps - sequence.len()..).zip(sequence.steps()) {
                x[(step * batch + example) * width..][..width].copy_from_slice(features);
            }
        }
        let scores = values(self.valid().forward(matrix(x, steps * batch, width), batch));
        scores.chunks(scores.len() / batch).map(Vec::from).collect()
    }

    /// Each block, with the input that it sees while only zero steps have come, if that matters.
    fn blocks_at_rest(&self, like: &Tensor<2>) -> Vec<(&Block, Option<Tensor<2>>)> {
        let zeros = matrix_like(like, vec![0.0; self.design.width], 1);
        let rests = std::iter::once(zeros).chain(self.blocks.iter().map(Block::resting_output));
        let is_any = self.design.steps == Steps::Any;
        self.blocks.iter().zip(rests.map(|rest| is_any.then_some(rest))).collect()
    }
}
