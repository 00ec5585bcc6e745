//! A model's folder.

use std::path::Path;

use hssm_core::Model;
use hssm_features::TokenTable;
use serde::{Deserialize, Serialize};

use crate::error::damaged;
use crate::export::{fold, unfold};
use crate::shape::{Shape, TABLE};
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
            return Ok(fold(&self.shape, &self.weights)?.export(folder)?);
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
            None => unfold(&Model::load(folder)?, &table, &mut weights)?,
        };
        shape.check().map_err(|cause| damaged("model", cause))?;
        Self::new(shape, table, weights)
    }
}
