//! The state space block in burn. Sequences are matrices with a row for each step of each example,
//! time first.

use burn::module::Module;
use burn::tensor::Tensor;
use hssm_core::model::{self, Quadratic, Steps};
use rand::RngExt;

use super::decays::Decays;
use super::map::{Linear, Map, Path};
use super::readout::readout_weights;
use crate::Result;
use crate::design::Design;
use crate::rng::Rng;
use crate::tensors::gaussians;

/// The gate and write where squares are free: on the fused kernel.
const QUADRATIC: [Quadratic; 2] = [[1.0, 1.0, -0.1], [0.0, 1.0, 0.1]];
/// Elsewhere a square costs a level in each block, and squares the proven range once more.
const LINEAR: [Quadratic; 2] = [[1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
const CARRY: Quadratic = [0.9, 0.1, 0.0];
/// At the top of a stack, one feature in this many starts linear, for words that count alone.
const LINEAR_EVERY: usize = 6;

#[derive(Module, Debug)]
pub(super) struct Block {
    input: Map,
    gate: Path,
    write: Path,
    carry: Carry,
    output: Map,
}

#[derive(Module, Debug)]
#[allow(clippy::large_enum_variant, reason = "there is one for each layer")]
enum Carry {
    Public(Decays),
    Selective(Path),
}

impl Block {
    /// Starts sparse, since the proven range grows with the sum of the weights' magnitudes.
    pub fn new(design: &Design, layer: usize, prior: &[f32], rng: &mut Rng) -> Self {
        let (width, tracks) = (design.width, design.decays.len().max(1));
        let scaling = |scales, shift| Map::scaling(scales, shift, design.dense);
        let [gate, write] =
            if design.layers == 1 && design.arch.has_decays() { QUADRATIC } else { LINEAR };
        let carry = if design.arch.has_decays() {
            Carry::Public(Decays::new(design))
        } else {
            Carry::Selective(Path::new(scaling(gaussians(width, 0.1, rng), 0), CARRY))
        };
        let output = if layer + 1 < design.layers {
            // Each feature passes on one of its tracks, so the next block sees every time scale.
            Map::dense(tracks * width, width, |from, to| {
                f32::from(from == to % tracks * width + to)
            })
        } else {
            // Only the slowest track counts at first: order must earn its weights.
            let slowest = (0..design.decays.len())
                .max_by(|&a, &b| design.decays[a].total_cmp(&design.decays[b]));
            let weights = readout_weights(design, rng);
            Map::dense(tracks * width, design.outputs, |from, to| {
                if from / width == slowest.unwrap_or(0) {
                    weights[to * width + from % width]
                } else {
                    0.0
                }
            })
            .with_bias(prior.into())
        };
        Self {
            input: scaling(vec![1.0; width], 0),
            gate: Path::new(gate_map(design, layer, rng), gate),
            write: Path::new(scaling(vec![1.0; width], 0), write),
            carry,
            output,
        }
    }

    /// The outputs after every step, or only after the last. `rest` is the input whose write counts
    /// as zero, under [`Steps::Any`].
    pub fn forward(
        &self,
        x: Tensor<2>,
        batch: usize,
        rest: Option<Tensor<2>>,
        every_step: bool,
    ) -> Tensor<2> {
        let z = self.input.linear().forward(x);
        let mut writes = self.written(z.clone());
        if let Some(rest) = rest {
            writes = writes - self.written(self.input.linear().forward(rest));
        }
        let [rows, width] = writes.dims();
        let steps = rows / batch;
        let states = match &self.carry {
            Carry::Public(decays) => {
                let writes = writes.reshape([steps, batch * width]);
                let tracks: Tensor<3> = if every_step {
                    decays.scan(writes).reshape([-1, rows as i64, width as i64])
                } else {
                    decays.last(writes).reshape([-1, batch as i64, width as i64])
                };
                tracks.swap_dims(0, 1).flatten(1, 2)
            }
            Carry::Selective(path) => {
                let carries = path.forward(z);
                let at = |all: &Tensor<2>, step: usize| all.clone().narrow(0, step * batch, batch);
                let mut states = vec![at(&writes, 0)];
                for step in 1..steps {
                    states.push(states[step - 1].clone() * at(&carries, step) + at(&writes, step));
                }
                if every_step { Tensor::cat(states, 0) } else { states.swap_remove(steps - 1) }
            }
        };
        self.readout(width).forward(states)
    }

    /// Its output while the state is zero.
    pub fn resting_output(&self) -> Tensor<2> {
        self.output.linear().bias
    }

    /// From a bound on each input, one on each output.
    pub fn bound(&self, x: Tensor<2>, rest: Option<Tensor<2>>, steps: Steps) -> Tensor<2> {
        let z = self.input.linear().bound(x);
        let mut write = self.gate.bound(z.clone()) * self.write.bound(z.clone());
        if let Some(rest) = rest {
            write = write + self.written(self.input.linear().forward(rest)).abs();
        }
        let [_, width] = write.dims();
        let state = match (&self.carry, steps) {
            (Carry::Public(decays), _) => (decays.gains(steps) * write).reshape([1, -1]),
            (Carry::Selective(path), Steps::Fixed(steps)) => {
                let carry = path.bound(z);
                (1..steps).fold(write.clone(), |state, _| {
                    (state * carry.clone() + write.clone()).clamp_max(1e20)
                })
            }
            (Carry::Selective(_), _) => write,
        };
        self.readout(width).bound(state)
    }

    pub fn export(&self, width: usize) -> Result<model::Block> {
        let carry = match &self.carry {
            Carry::Public(decays) => model::Carry::Public(decays.export()),
            Carry::Selective(path) => model::Carry::Selective(path.export()?),
        };
        let (input, output) = (self.input.linear().export()?, self.readout(width).export()?);
        Ok(model::Block::new(input, self.gate.export()?, self.write.export()?, carry, output))
    }

    fn written(&self, z: Tensor<2>) -> Tensor<2> {
        self.gate.forward(z.clone()) * self.write.forward(z)
    }

    /// The output map, with the tracks' normalisers folded in.
    fn readout(&self, width: usize) -> Linear {
        match &self.carry {
            Carry::Public(decays) => {
                self.output.after(decays.normalisers().repeat_dim(1, width).reshape([-1, 1]))
            }
            Carry::Selective(_) => self.output.linear(),
        }
    }
}

/// The first value of G. A dense gate of text reads another feature than its write, so that their
/// product pairs two.
fn gate_map(design: &Design, layer: usize, rng: &mut Rng) -> Map {
    let ends_stack = layer > 0 && layer + 1 == design.layers;
    let start = |feature: usize| match (design.is_text, ends_stack) {
        // A gate at its zero makes a pure product. Words that matter only in pairs are found by
        // these alone, and the more surely the steeper they are.
        (true, true) if !feature.is_multiple_of(LINEAR_EVERY) => (3.0, -1.0),
        (true, _) => (if rng.random() { 0.1 } else { -0.1 }, 0.0),
        // Each layer squares the proven range, so later gates start weaker.
        (false, _) => {
            let strength = if layer == 0 { 0.5 } else { 0.25 };
            // Every other gate starts near its zero, and measures the signal's energy.
            if feature.is_multiple_of(2) { (strength, 0.0) } else { (4.0 * strength, -0.916) }
        }
    };
    let (scales, bias) = (0..design.width).map(start).unzip();
    Map::scaling(scales, usize::from(design.is_text), design.dense).with_bias(bias)
}
