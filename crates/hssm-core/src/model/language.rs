//! A language model made only of polynomials and public maps.

use super::affine::Affine;
use super::architecture::{Architecture, widen};
use super::check::{check_decays, require, shape};
use super::tensors::{Reader, Writer};
use crate::steps::Steps;
use crate::{Result, Sequence};

/// The most lanes that the vocabulary, the hidden layer or a whole window may take.
const MAX_LANES: usize = 16_384;

/// How a [`Language`] model sums up the tokens so far, as `m`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Mixer {
    /// `h_k = a_k h_k + gate(x) · write(x)` from `h = 0`, and `m` is the tracks one after another.
    Tracks {
        /// A diagonal map.
        gate: Affine,
        /// A diagonal map.
        write: Affine,
        /// One for each track.
        decays: Vec<f64>,
    },
    /// Polynomial attention of the last step over a window, in heads of contiguous features. With
    /// `z = query(x_t) · x_s` over a head's features, `κ = ρ (1 + z + z²/2)` and `r = Σ_s κ - 1`,
    /// `m = (1 - r + r²) Σ_s κ x_s`.
    ///
    /// There is no key or value map: a head reads its own features of `x_s` as both. Before the text,
    /// `x_s = 0`. There is no state either, so each token sends its whole window again.
    Attention {
        /// Q, with any scaling of the dot product folded in.
        query: Affine,
        /// ρ, never negative: for each head, one weight for each age `t - s` in the window.
        positions: Vec<Vec<f64>>,
    },
}

/// A language model with a [`Mixer`] under a gated head. A step `x_t` is the row that the client looks up
/// for a token, and the server computes the logits. Products are feature by feature.
///
/// ```text
/// u      = [x_t, m]                             m is what the mixer makes of the tokens so far
/// logits = readout(down([u, gate(u) · write(u)]))
/// ```
///
/// | in a model's file | tensors beside the maps `head.gate`, `head.write`, `head.down` and `head.readout` |
/// | --- | --- |
/// | `hssm-lm` | the diagonal maps `mixer.gate` and `mixer.write`, and `mixer.decay` with one value for each track |
/// | `poly-attention-lm` | the map `mixer.query`, and `mixer.positions` of shape `[heads, steps]`, by age |
///
/// The width of `x` is a power of two. [`Mixer::Tracks`] goes with [`Steps::Any`], where no resting
/// write is taken off; [`Mixer::Attention`] with its window as [`Steps::Fixed`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Language {
    /// What relates the tokens.
    pub mixer: Mixer,
    /// One factor of the hidden layer.
    pub gate: Affine,
    /// The other.
    pub write: Affine,
    /// From `u` and the hidden layer to a narrow vector.
    pub down: Affine,
    /// From that to one logit for each token.
    pub readout: Affine,
}

impl Language {
    /// Gathers the parts; `maps` holds gate, write, down and readout.
    pub fn new(mixer: Mixer, maps: [Affine; 4]) -> Self {
        let [gate, write, down, readout] = maps;
        Self { mixer, gate, write, down, readout }
    }

    pub(super) fn read(tensors: &mut Reader) -> Result<Self> {
        let mixer = if tensors.has("mixer.decay") {
            let (gate, write) = (tensors.affine("mixer.gate")?, tensors.affine("mixer.write")?);
            Mixer::Tracks { gate, write, decays: tensors.vector("mixer.decay")? }
        } else {
            let (shape, weights) = tensors.tensor("mixer.positions")?;
            let window = shape.last().map_or(1, |&window| window.max(1));
            let positions = weights.chunks(window).map(<[f64]>::to_vec).collect();
            Mixer::Attention { query: tensors.affine("mixer.query")?, positions }
        };
        let [gate, write, down, readout] = ["gate", "write", "down", "readout"]
            .map(|part| tensors.affine(&format!("head.{part}")));
        Ok(Self::new(mixer, [gate?, write?, down?, readout?]))
    }
}

impl Architecture for Language {
    fn name(&self) -> &'static str {
        match self.mixer {
            Mixer::Tracks { .. } => "hssm-lm",
            Mixer::Attention { .. } => "poly-attention-lm",
        }
    }

    fn width(&self) -> usize {
        match &self.mixer {
            Mixer::Tracks { gate: map, .. } | Mixer::Attention { query: map, .. } => map.inputs(),
        }
    }

    fn outputs(&self) -> usize {
        self.readout.outputs()
    }

    /// The lanes that hold each of its vectors in one ciphertext.
    fn lanes(&self) -> usize {
        let window = match &self.mixer {
            Mixer::Tracks { .. } => 1,
            Mixer::Attention { positions, .. } => positions[0].len(),
        };
        let widths = [&self.gate, &self.down, &self.readout].map(Affine::outputs);
        widths.into_iter().fold(window * self.width(), usize::max).next_power_of_two()
    }

    fn check(&self, steps: Steps) -> Result<()> {
        let width = self.width();
        require(width.is_power_of_two(), || format!("its width, {width}, is no power of two"))?;
        let vectors = match &self.mixer {
            Mixer::Tracks { gate, write, decays } => {
                require(steps == Steps::Any, || "tracks take any number of steps".into())?;
                require(gate.is_diagonal() && write.is_diagonal(), || {
                    "the mixer's gate and write must be diagonal".into()
                })?;
                shape(write, "mixer.write", width, width)?;
                check_decays(decays, "mixer", steps)?;
                1 + decays.len()
            }
            Mixer::Attention { query, positions } => {
                let heads = positions.len();
                require(heads.is_power_of_two() && heads <= width, || {
                    format!("{heads} heads don't divide {width} features")
                })?;
                let sound = |head: &Vec<f64>| {
                    steps == Steps::Fixed(head.len()) && head.iter().all(|&weight| weight >= 0.0)
                };
                require(positions.iter().all(sound), || {
                    "mixer.positions needs a weight of at least zero for each head and step".into()
                })?;
                shape(query, "mixer.query", width, width)?;
                2
            }
        };
        let (inputs, hidden, narrow) = (vectors * width, self.gate.outputs(), self.down.outputs());
        shape(&self.gate, "head.gate", hidden, inputs)?;
        shape(&self.write, "head.write", hidden, inputs)?;
        shape(&self.down, "head.down", narrow, inputs + hidden)?;
        shape(&self.readout, "head.readout", self.readout.outputs().max(2), narrow)?;
        require(self.lanes() <= MAX_LANES, || {
            format!("its vocabulary, hidden layer or window is wider than {MAX_LANES} values")
        })
    }

    fn write(&self, tensors: &mut Writer) {
        match &self.mixer {
            Mixer::Tracks { gate, write, decays } => {
                tensors.affine("mixer.gate", gate);
                tensors.affine("mixer.write", write);
                tensors.vector("mixer.decay", decays);
            }
            Mixer::Attention { query, positions } => {
                tensors.affine("mixer.query", query);
                let shape = vec![positions.len(), positions.first().map_or(0, Vec::len)];
                tensors.tensor("mixer.positions", shape, &positions.concat());
            }
        }
        tensors.affine("head.gate", &self.gate);
        tensors.affine("head.write", &self.write);
        tensors.affine("head.down", &self.down);
        tensors.affine("head.readout", &self.readout);
    }

    /// The logits of the token that follows.
    fn scores(&self, _: Steps, sequence: &Sequence) -> Result<Vec<f64>> {
        let steps: Vec<Vec<f64>> = sequence.steps().map(widen).collect();
        let mut u = steps.last().cloned().unwrap_or_else(|| vec![0.0; self.width()]);
        u.extend(self.mixer.summary(&steps, &u));
        let hidden = product(&self.gate, &self.write, &u);
        u.extend(hidden);
        Ok(self.readout.apply(&self.down.apply(&u)))
    }
}

impl Mixer {
    fn summary(&self, steps: &[Vec<f64>], last: &[f64]) -> Vec<f64> {
        match self {
            Self::Tracks { gate, write, decays } => {
                let mut state = vec![0.0; decays.len() * last.len()];
                for written in steps.iter().map(|x| product(gate, write, x)) {
                    for (track, decay) in state.chunks_mut(last.len()).zip(decays) {
                        track.iter_mut().zip(&written).for_each(|(h, w)| *h = decay * *h + w);
                    }
                }
                state
            }
            Self::Attention { query, positions } => {
                let (query, size) = (query.apply(last), last.len() / positions.len());
                let head = |(index, weights): (usize, &Vec<f64>)| {
                    let (mut sum, mut r) = (vec![0.0; size], -1.0);
                    for (x, weight) in steps.iter().rev().zip(weights) {
                        let (x, query) = (&x[index * size..][..size], &query[index * size..]);
                        let z: f64 = x.iter().zip(query).map(|(x, q)| x * q).sum();
                        let kernel = weight * (1.0 + z + z * z / 2.0);
                        sum.iter_mut().zip(x).for_each(|(sum, x)| *sum += kernel * x);
                        r += kernel;
                    }
                    sum.into_iter().map(move |sum| sum * (1.0 - r + r * r))
                };
                positions.iter().enumerate().flat_map(head).collect()
            }
        }
    }
}

/// `gate(x) · write(x)`, feature by feature.
pub(super) fn product(gate: &Affine, write: &Affine, x: &[f64]) -> Vec<f64> {
    gate.apply(x).into_iter().zip(write.apply(x)).map(|(gate, write)| gate * write).collect()
}
