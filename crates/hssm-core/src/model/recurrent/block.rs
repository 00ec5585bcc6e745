//! One block of a recurrent model.

use crate::model::affine::Affine;
use crate::model::check::{check_decays, require, shape};
use crate::model::tensors::{Reader, Writer};
use crate::steps::Steps;
use crate::{Error, Result};

/// `c[0] + c[1] x + c[2] x²`.
pub type Quadratic = [f64; 3];

/// A polynomial of an affine map, such as the gate `φ_g(Gz + b_g)`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Path {
    /// The map applied first.
    pub map: Affine,
    /// The polynomial applied to each of the map's outputs.
    pub polynomial: Quadratic,
}

impl Path {
    /// `polynomial(map(z))`.
    pub fn new(map: Affine, polynomial: Quadratic) -> Self {
        Self { map, polynomial }
    }

    pub(super) fn apply(&self, z: &[f64]) -> Vec<f64> {
        let [c0, c1, c2] = self.polynomial;
        self.map.apply(z).into_iter().map(|r| c0 + r * (c1 + r * c2)).collect()
    }

    fn read(tensors: &mut Reader, name: &str) -> Result<Self> {
        let polynomial: Quadratic = tensors.array(&format!("{name}.polynomial"))?;
        Ok(Self::new(tensors.affine(name)?, polynomial))
    }

    fn write(&self, tensors: &mut Writer, name: &str) {
        tensors.affine(name, &self.map);
        tensors.vector(&format!("{name}.polynomial"), &self.polynomial);
    }
}

/// What multiplies the state at each step.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Carry {
    /// One public decay in [0, 1] for each track of the state.
    Public(Vec<f64>),
    /// An encrypted gate on one track: the naive selective recurrence, a level deeper at each step.
    Selective(Path),
    /// For each track of the state, one public decay in [0, 1] for each of its features.
    PerChannel(Vec<Vec<f64>>),
}

/// Public decays by track, and then by feature.
pub(crate) type Decays = Vec<Vec<f64>>;

impl Carry {
    /// The number of copies of the state.
    pub fn tracks(&self) -> usize {
        match self {
            Self::Public(decays) => decays.len(),
            Self::PerChannel(tracks) => tracks.len(),
            Self::Selective(_) => 1,
        }
    }
}

/// `z = input(x)`, `h = carry · h + gate(z) · write(z)`, `y = output(h)`, from `h = 0`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Block {
    /// The paper's A.
    pub input: Affine,
    /// G and its polynomial.
    pub gate: Path,
    /// U and its polynomial.
    pub write: Path,
    /// The decays, or the carry gate.
    pub carry: Carry,
    /// The paper's C. It reads the tracks one after another: column `track * width + feature`.
    pub output: Affine,
}

impl Block {
    /// Gathers the parts of a block.
    pub fn new(input: Affine, gate: Path, write: Path, carry: Carry, output: Affine) -> Self {
        Self { input, gate, write, carry, output }
    }

    /// The number of features in one track of the state.
    pub(crate) fn state_width(&self) -> usize {
        self.gate.map.outputs()
    }

    /// `None` if the carry is encrypted.
    pub(crate) fn decays(&self) -> Option<Decays> {
        match &self.carry {
            Carry::Public(decays) => {
                Some(decays.iter().map(|&decay| vec![decay; self.state_width()]).collect())
            }
            Carry::PerChannel(tracks) => Some(tracks.clone()),
            Carry::Selective(_) => None,
        }
    }

    pub(super) fn written(&self, z: &[f64]) -> Vec<f64> {
        self.gate
            .apply(z)
            .iter()
            .zip(self.write.apply(z))
            .map(|(gate, write)| gate * write)
            .collect()
    }

    pub(super) fn check(&self, name: &str, width: usize, steps: Steps) -> Result<()> {
        let (inner, state) = (self.input.outputs(), self.state_width());
        shape(&self.input, &format!("{name}.input"), inner, width)?;
        shape(&self.gate.map, &format!("{name}.gate"), state, inner)?;
        shape(&self.write.map, &format!("{name}.write"), state, inner)?;
        match &self.carry {
            Carry::Selective(path) => {
                require(steps != Steps::Any, || {
                    "a selective carry needs a fixed number of steps".into()
                })?;
                shape(&path.map, &format!("{name}.carry"), state, inner)?;
            }
            Carry::Public(decays) => check_decays(decays, name, steps)?,
            Carry::PerChannel(tracks) => {
                require(tracks.iter().all(|track| track.len() == state), || {
                    format!("{name}.decay needs the shape [tracks] or [tracks, {state}]")
                })?;
                for feature in 0..state {
                    check_decays(
                        &Vec::from_iter(tracks.iter().map(|track| track[feature])),
                        name,
                        steps,
                    )?;
                }
            }
        }
        shape(
            &self.output,
            &format!("{name}.output"),
            self.output.outputs(),
            state * self.carry.tracks(),
        )
    }

    pub(super) fn read(tensors: &mut Reader, name: &str) -> Result<Self> {
        let name = |part: &str| format!("{name}.{part}");
        let carry = if tensors.has(&name("carry.weight")) {
            Carry::Selective(Path::read(tensors, &name("carry"))?)
        } else {
            let (shape, decays) = tensors.tensor(&name("decay"))?;
            match shape[..] {
                [] | [_] => Carry::Public(decays),
                [_, width] => {
                    Carry::PerChannel(decays.chunks(width.max(1)).map(<[f64]>::to_vec).collect())
                }
                _ => {
                    let problem = "should be [tracks] or [tracks, width]";
                    return Err(Error::Model(format!(
                        "{} has the shape {shape:?}, and {problem}",
                        name("decay")
                    )));
                }
            }
        };
        let (gate, write) =
            (Path::read(tensors, &name("gate"))?, Path::read(tensors, &name("write"))?);
        let (input, output) = (tensors.affine(&name("input"))?, tensors.affine(&name("output"))?);
        Ok(Self::new(input, gate, write, carry, output))
    }

    pub(super) fn write(&self, tensors: &mut Writer, name: &str) {
        let name = |part: &str| format!("{name}.{part}");
        tensors.affine(&name("input"), &self.input);
        self.gate.write(tensors, &name("gate"));
        self.write.write(tensors, &name("write"));
        tensors.affine(&name("output"), &self.output);
        match &self.carry {
            Carry::Public(decays) => tensors.vector(&name("decay"), decays),
            Carry::PerChannel(tracks) => {
                let shape = vec![tracks.len(), tracks.first().map_or(0, Vec::len)];
                tensors.tensor(&name("decay"), shape, &tracks.concat());
            }
            Carry::Selective(path) => path.write(tensors, &name("carry")),
        }
    }
}

/// What each block takes off its write; see [`Steps::Any`].
pub(crate) fn resting_writes(blocks: &[Block], steps: Steps) -> Vec<Vec<f64>> {
    let zeros = vec![0.0; blocks[0].input.inputs()];
    let inputs = std::iter::once(&zeros[..]).chain(blocks.iter().map(|block| block.output.bias()));
    let rest = |(block, x): (&Block, &[f64])| match steps {
        Steps::Any => block.written(&block.input.apply(x)),
        Steps::Fixed(_) => vec![0.0; block.state_width()],
    };
    blocks.iter().zip(inputs).map(rest).collect()
}
