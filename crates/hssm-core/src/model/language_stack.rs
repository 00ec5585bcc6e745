//! A language model of two dense blocks, whose vocabulary stays with the client.

use super::affine::Affine;
use super::architecture::{Architecture, widen};
use super::check::{require, shape};
use super::language::product;
use super::tensors::{Reader, Writer};
use crate::steps::Steps;
use crate::{Result, Sequence};

/// The most features of a step, and the most outputs.
const MAX_WIDTH: usize = 1024;
const MAX_OUTPUTS: usize = 2048;
/// The encrypted state holds every write that still counts, and so grows with the slowest decay.
const MAX_DECAY: f32 = 0.98;

/// `gate(x) · write(x)`, feature by feature.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gated {
    /// One factor.
    pub gate: Affine,
    /// The other.
    pub write: Affine,
}

/// Two dense blocks with a state between them:
///
/// ```text
/// z_t = x_t + first(x_t)      h_t = decays · h_(t-1) + z_t      y_t = second([z_t, h_t])
/// ```
///
/// Its scores are the last `y`, which the client maps to logits. It goes with [`Steps::Any`].
///
/// The client makes a step `x_t` of the rows that it looks up for the last few tokens. The decays are
/// public, one for each channel. The second block keeps no state, since the readout of one would be linear.
/// A third block would cost four more products with weights and one of ciphertexts, for which ring 16384
/// has no room.
///
/// In a model's file it is `stacked-lm`, with the maps `first.gate`, `first.write`, `second.gate` and
/// `second.write`, and `first.decay` with one value from 0 to 0.98 for each channel. It has up to 1,024
/// channels and 2,048 outputs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LanguageStack {
    /// From a step to what it adds to its own write.
    pub first: Gated,
    /// One for each channel of the state.
    pub decays: Vec<f64>,
    /// From the newest write and the state to the scores.
    pub second: Gated,
}

impl Gated {
    /// Gathers the fields.
    pub fn new(gate: Affine, write: Affine) -> Self {
        Self { gate, write }
    }

    fn apply(&self, x: &[f64]) -> Vec<f64> {
        product(&self.gate, &self.write, x)
    }

    fn read(tensors: &mut Reader, name: &str) -> Result<Self> {
        let [gate, write] = ["gate", "write"].map(|map| tensors.affine(&format!("{name}.{map}")));
        Ok(Self::new(gate?, write?))
    }

    fn store(&self, tensors: &mut Writer, name: &str) {
        tensors.affine(&format!("{name}.gate"), &self.gate);
        tensors.affine(&format!("{name}.write"), &self.write);
    }

    fn check(&self, name: &str, outputs: usize, inputs: usize) -> Result<()> {
        shape(&self.gate, &format!("{name}.gate"), outputs, inputs)?;
        shape(&self.write, &format!("{name}.write"), outputs, inputs)
    }
}

impl LanguageStack {
    /// Gathers the fields.
    pub fn new(first: Gated, decays: Vec<f64>, second: Gated) -> Self {
        Self { first, decays, second }
    }

    pub(super) fn read(tensors: &mut Reader) -> Result<Self> {
        let (first, second) = (Gated::read(tensors, "first")?, Gated::read(tensors, "second")?);
        Ok(Self::new(first, tensors.vector("first.decay")?, second))
    }
}

impl Architecture for LanguageStack {
    fn name(&self) -> &'static str {
        "stacked-lm"
    }

    fn width(&self) -> usize {
        self.decays.len()
    }

    fn outputs(&self) -> usize {
        self.second.gate.outputs()
    }

    /// Room for the first gate beside its write, and for all outputs.
    fn lanes(&self) -> usize {
        (2 * self.width()).max(self.outputs())
    }

    fn check(&self, steps: Steps) -> Result<()> {
        let (width, outputs) = (self.width(), self.outputs());
        require(steps == Steps::Any, || "a stack takes any number of steps".into())?;
        require(width <= MAX_WIDTH && (2..=MAX_OUTPUTS).contains(&outputs), || {
            format!(
                "it has {width} channels and {outputs} outputs; up to {MAX_WIDTH} and 2 to {MAX_OUTPUTS} are allowed"
            )
        })?;
        for decay in self.decays.iter().map(|&decay| decay as f32) {
            require((0.0..=MAX_DECAY).contains(&decay), || {
                format!("first.decay holds {decay}, outside 0 to {MAX_DECAY}")
            })?;
        }
        self.first.check("first", width, width)?;
        self.second.check("second", outputs, 2 * width)
    }

    fn write(&self, tensors: &mut Writer) {
        self.first.store(tensors, "first");
        tensors.vector("first.decay", &self.decays);
        self.second.store(tensors, "second");
    }

    fn scores(&self, _: Steps, sequence: &Sequence) -> Result<Vec<f64>> {
        let (mut newest, mut state) = (vec![0.0; self.width()], vec![0.0; self.width()]);
        for x in sequence.steps().map(widen) {
            newest = self.first.apply(&x).iter().zip(&x).map(|(gated, x)| x + gated).collect();
            for ((h, decay), z) in state.iter_mut().zip(&self.decays).zip(&newest) {
                *h = decay * *h + z;
            }
        }
        Ok(self.second.apply(&[newest, state].concat()))
    }
}
