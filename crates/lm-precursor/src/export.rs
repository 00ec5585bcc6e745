//! A model's folder. An HE-ready model is saved as the `Language` network of `hssm-core`.

use std::path::Path;

use hssm_core::Model;
use hssm_core::model::{self as core, Affine, Language, Network, Steps};
use hssm_features::TokenTable;
use serde::{Deserialize, Serialize};

use crate::error::damaged;
use crate::matrix::{Matrix, Weights};
use crate::shape::{BASIS, Mixer, POSITIONS, Shape, TABLE};
use crate::{LanguageModel, Result, store};

const FILE: &str = hssm_core::Model::FILE;
const CLIENT: &str = "client";

#[derive(Serialize, Deserialize)]
struct Metadata {
    version: u32,
    architecture: String,
    /// Only an unconstrained model has it.
    shape: Option<Shape>,
}

impl LanguageModel {
    /// Writes `model.safetensors` and `client/` in a folder.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        self.table.save(folder.join(CLIENT))?;
        if self.shape.he_ready {
            return Ok(self.folded()?.export(folder)?);
        }
        let mut weights = self.weights.clone();
        weights.remove(TABLE);
        let (architecture, shape) = ("unconstrained-lm".into(), Some(self.shape.clone()));
        let metadata = Metadata { version: store::VERSION, architecture, shape };
        store::write(&folder.join(FILE), &metadata, &weights)
    }

    /// Reads a folder that [`LanguageModel::save`] wrote.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let table = TokenTable::load(folder.join(CLIENT))?;
        let (metadata, mut weights): (Metadata, _) = store::read(&folder.join(FILE), "model")?;
        let shape = match metadata.shape {
            Some(shape) => shape,
            None => unfold(&Model::load(folder)?, &mut weights)?,
        };
        shape.check().map_err(|cause| damaged("model", cause))?;
        Self::new(shape, table, weights)
    }

    fn folded(&self) -> Result<Model> {
        let (mixer, steps) = match self.shape.mixer {
            Mixer::Tracks { ref decays } => {
                let [gate, write] = ["mixer.gate", "mixer.write"].map(|name| {
                    let (weight, bias) = self.map(name);
                    Affine::diagonal(widen(&weight.values), bias)
                });
                let decays = widen(decays);
                (core::Mixer::Tracks { gate: gate?, write: write?, decays }, Steps::Any)
            }
            Mixer::Attention { window, .. } => {
                let positions = Matrix::from(self.weights[POSITIONS].tensor().exp());
                let positions = positions.values.chunks(window).map(widen).collect();
                let query = self.dense("mixer.query", false)?;
                (core::Mixer::Attention { query, positions }, Steps::Fixed(window))
            }
        };
        let [gate, write, down] =
            ["head.gate", "head.write", "head.down"].map(|name| self.dense(name, true));
        let maps = [gate?, write?, down?, self.dense("head.readout", false)?];
        Ok(Model::new(Network::Language(Box::new(Language::new(mixer, maps))), steps)?)
    }

    fn map(&self, name: &str) -> (&Matrix, Vec<f64>) {
        let part = |part| &self.weights[&format!("{name}.{part}")];
        (part("weight"), widen(&part("bias").values))
    }

    /// A map whose first inputs are `u` takes the basis into its weights.
    fn dense(&self, name: &str, reads_u: bool) -> Result<Affine> {
        let ((weight, bias), basis) = (self.map(name), &self.weights[BASIS]);
        let (width, parts) = (self.shape.width, self.shape.parts());
        let folded = Matrix::from_fn(weight.dims(), |row, column| {
            let (row, part, feature) = (weight.row(row), column / width, column % width);
            if !reads_u || part >= parts {
                return row[column];
            }
            (0..parts).map(|mixed| row[mixed * width + feature] * basis.row(mixed)[part]).sum()
        });
        Ok(Affine::dense(widen(&folded.values), bias)?)
    }
}

/// Gives the shape of an exported model, and puts the tensors of its file as the network takes them.
fn unfold(model: &Model, weights: &mut Weights) -> Result<Shape> {
    let Network::Language(language) = model.network() else {
        return Err(damaged("model", "a classifier stands beside a language model's client"));
    };
    let mixer = match &language.mixer {
        core::Mixer::Tracks { decays, .. } => {
            Mixer::Tracks { decays: decays.iter().map(|&decay| decay as f32).collect() }
        }
        core::Mixer::Attention { positions, .. } => {
            let dims @ [heads, window] = [positions.len(), positions[0].len()];
            let logarithms = Matrix::from_fn(dims, |head, age| positions[head][age].ln() as f32);
            weights.insert(POSITIONS.into(), logarithms);
            Mixer::Attention { heads, window }
        }
        _ => return Err(damaged("model", "its mixer is unknown")),
    };
    let shape = Shape {
        he_ready: true,
        mixer,
        vocabulary: language.readout.outputs(),
        width: model.width(),
        hidden: language.gate.outputs(),
        readout: language.down.outputs(),
    };
    let identity = Matrix::from_fn([shape.parts(); 2], |row, column| f32::from(row == column));
    weights.insert(BASIS.into(), identity);
    Ok(shape)
}

fn widen(values: &[f32]) -> Vec<f64> {
    values.iter().copied().map(f64::from).collect()
}
