//! Dense blocks in burn, with the same meaning as their export.
//!
//! ```text
//! w_t = (1 + G x_t) · (U x_t)        m_t = √(1 − a²) Σ a^(lag − 1) w_(t − lag), from lag 1
//! ```
//!
//! The next block reads `[w_t, m_t]`, so its product pairs a token with those just before: that is how
//! "not" turns "good" round. The last block's writes are summed under slow decays, and read out.
//! Nothing before the readout has a bias, so leading zero steps change nothing.

use burn::module::{Module, Param};
use burn::tensor::Tensor;
use hssm_core::Model;
use hssm_core::model::{Affine, Block, Carry, Network, Path, Quadratic, Steps};

use crate::Result;
use crate::frozen::CLIP;
use crate::rng::Rng;
use crate::tensors::{gaussians, matrix_like, param, values};

/// The writes of a block. Gate and write then fill 128 lanes, and so do `w` and `m`.
const STATE: usize = 64;
/// The `a` of the formula. It is the same for all tasks, so that all need the same keys.
const RECENT: f32 = 0.7;
/// The most steps in one product of the memory. Each also reads the span before, and older writes
/// have shrunk to nothing.
const SPAN: usize = 64;
/// The deviation of `G x` and `U x` at the start.
const START: f32 = 0.5;
const GATE: Quadratic = [1.0, 1.0, 0.0];
const WRITE: Quadratic = [0.0, 1.0, 0.0];

/// The sizes of a network.
#[derive(Clone, Debug)]
pub(super) struct Shape {
    pub width: usize,
    pub layers: usize,
    /// Those of the last block.
    pub decays: &'static [f64],
    pub outputs: usize,
}

#[derive(Module, Debug)]
pub(super) struct Net {
    blocks: Vec<Product>,
    readout: Param<Tensor<2>>,
    bias: Param<Tensor<2>>,
    #[module(skip)]
    shape: Shape,
}

/// `G` and `U`, each as inputs by outputs.
#[derive(Module, Debug)]
struct Product {
    gate: Param<Tensor<2>>,
    write: Param<Tensor<2>>,
}

impl Net {
    pub fn new(shape: Shape, rng: &mut Rng) -> Self {
        let mut random = |inputs: usize, outputs: usize| {
            param(gaussians(inputs * outputs, START / (inputs as f32).sqrt(), rng), inputs)
        };
        let block = |layer: usize| {
            let inputs = if layer == 0 { shape.width } else { 2 * STATE };
            Product { gate: random(inputs, STATE), write: random(inputs, STATE) }
        };
        let blocks = (0..shape.layers).map(block).collect();
        let readout = random(shape.decays.len() * STATE, shape.outputs);
        Self { blocks, readout, bias: param(vec![0.0; shape.outputs], 1), shape }
    }

    /// The steps that inputs of up to `longest` are padded to: whole spans of one length.
    pub fn padded(longest: usize) -> usize {
        longest.max(1).next_multiple_of(longest.max(1).div_ceil(SPAN))
    }

    /// A row of class scores for each of `batch` examples. `x` has a row for each step of each, time
    /// first, and holds the client's features times [`CLIP`].
    pub fn forward(&self, x: Tensor<2>, batch: usize) -> Tensor<2> {
        let mut writes = self.blocks[0].written(x);
        for block in &self.blocks[1..] {
            let memory = memory(writes.clone(), batch);
            writes = block.written(Tensor::cat(vec![writes, memory], 1));
        }

        let (steps, tracks) = (writes.dims()[0] / batch, self.shape.decays.len());
        let powers = |&decay: &f64| (0..steps).rev().map(move |age| power(decay as f32, age));
        let fading =
            matrix_like(&writes, self.shape.decays.iter().flat_map(powers).collect(), tracks);
        let states = fading.matmul(writes.reshape([steps, batch * STATE]));
        let states: Tensor<2> =
            states.reshape([tracks, batch, STATE]).swap_dims(0, 1).flatten(1, 2);

        let scores = states.matmul(self.readout.val()) + self.bias.val();
        if self.shape.outputs == 1 {
            Tensor::cat(vec![scores.clone().neg(), scores], 1)
        } else {
            scores
        }
    }

    /// The model whose scores are `gain` times those of [`Self::forward`].
    pub fn export(&self, steps: Steps, gain: f32) -> Result<Model> {
        let zeros = || vec![0.0; STATE];
        let mut blocks = Vec::new();
        for (layer, Product { gate, write }) in self.blocks.iter().enumerate() {
            let read = |map: &Param<Tensor<2>>| {
                affine(if layer == 0 { map.val() * CLIP } else { of_tracks(map.val()) }, zeros())
            };
            let (gate, write) = (Path::new(read(gate)?, GATE), Path::new(read(write)?, WRITE));
            let (decays, output) = if layer + 1 < self.blocks.len() {
                (vec![0.0, RECENT.into()], Affine::identity(2 * STATE))
            } else {
                let bias = values(self.bias.val() * gain);
                (self.shape.decays.into(), affine(self.readout.val() * gain, bias)?)
            };
            let input = Affine::identity(gate.map.inputs());
            blocks.push(Block::new(input, gate, write, Carry::Public(decays), output));
        }
        Ok(Model::new(Network::Recurrent(blocks), steps)?)
    }
}

impl Product {
    fn written(&self, x: Tensor<2>) -> Tensor<2> {
        (x.clone().matmul(self.gate.val()) + 1.0) * x.matmul(self.write.val())
    }
}

/// `m` at every step, as products with Toeplitz matrices.
fn memory(writes: Tensor<2>, batch: usize) -> Tensor<2> {
    let steps = writes.dims()[0] / batch;
    let spans = steps.div_ceil(SPAN);
    let span = steps / spans;
    let kernel = |back: usize| {
        let weight = |at: usize| match (back + at / span).checked_sub(at % span + 1) {
            Some(age) => unit_variance() * power(RECENT, age),
            None => 0.0,
        };
        matrix_like(&writes, (0..span * span).map(weight).collect(), span).unsqueeze::<3>()
    };

    let by_span = writes.clone().reshape([spans, span, batch * STATE]);
    let mut memory = kernel(0).matmul(by_span.clone());
    if spans > 1 {
        let carried = kernel(span).matmul(by_span.narrow(0, 0, spans - 1));
        let none = Tensor::zeros([1, span, batch * STATE], &writes.device());
        memory = memory + Tensor::cat(vec![none, carried], 0);
    }
    memory.reshape([steps * batch, STATE])
}

/// The factor that gives `m` the variance of one write.
fn unit_variance() -> f32 {
    (1.0 - RECENT * RECENT).sqrt()
}

/// Smaller powers would be subnormal, which is slow and adds nothing.
fn power(decay: f32, age: usize) -> f32 {
    Some(decay.powi(age as i32)).filter(|&power| power > 1e-12).unwrap_or(0.0)
}

/// A map of `[w, m]`, as one of the tracks with the decays 0 and `a`: those are `w` and `h`, and
/// `m = √(1 − a²) (h − w) / a`.
fn of_tracks(map: Tensor<2>) -> Tensor<2> {
    let of_h = map.clone().narrow(0, STATE, STATE) * (unit_variance() / RECENT);
    Tensor::cat(vec![map.narrow(0, 0, STATE) - of_h.clone(), of_h], 0)
}

/// From weights as inputs by outputs.
fn affine(weights: Tensor<2>, bias: Vec<f32>) -> Result<Affine> {
    let widen = |values: Vec<f32>| values.into_iter().map(f64::from).collect();
    Ok(Affine::dense(widen(values(weights.transpose())), widen(bias))?)
}

#[cfg(test)]
mod tests {
    use hssm_core::Sequence;
    use rand::SeedableRng;

    use super::*;
    use crate::tensors::matrix;

    #[test]
    fn the_export_has_burns_scores_within_and_across_spans() {
        let rng = &mut Rng::seed_from_u64(1);
        for (layers, outputs, length) in [(2, 1, 9), (2, 3, 131), (3, 3, 20)] {
            let net = Net::new(Shape { width: 5, layers, decays: &[0.5, 0.999], outputs }, rng);
            let model = net.export(Steps::Any, 0.5).unwrap();
            let inputs =
                [(); 2].map(|()| Sequence::new(5, gaussians(5 * length, 0.3, rng)).unwrap());

            let steps = Net::padded(length);
            let padded = inputs.each_ref().map(|input| input.window(steps));
            let rows = padded[0].steps().zip(padded[1].steps()).flat_map(|(a, b)| [a, b].concat());
            let burns = net.valid().forward(matrix(rows.collect(), 2 * steps, 5) * CLIP, 2);

            let scores = inputs.iter().flat_map(|input| model.scores(input).unwrap());
            for (score, burns) in scores.zip(values(burns * 0.5)) {
                assert!(
                    (score - f64::from(burns)).abs() < 1e-3 * (1.0 + score.abs()),
                    "{score} {burns}"
                );
                assert!(score.abs() > 1e-3);
            }
        }
    }
}
