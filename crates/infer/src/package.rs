//! A model's folder, or the built-in model.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use hssm_core::plan::Contracts;
use hssm_core::{Model, Plan, Schedule, files};
use hssm_features::{Encoder, TokenTable};

use crate::{Bundle, Result};

macro_rules! built_in {
    ($($name:literal),*) => { [$(($name, include_bytes!(concat!("../model/client/", $name)) as &[u8])),*] };
}

static WEIGHTS: &[u8] = include_bytes!("../model/model.safetensors");
static CLIENT: [(&str, &[u8]); 4] =
    built_in!("plan.json", "encoder.json", "table.safetensors", "tokenizer.json");

/// A whole model: the server's weights, and the files of the client's [`Bundle`].
pub struct Package {
    model: Model,
    /// `None` for the built-in model.
    client: Option<PathBuf>,
}

impl Package {
    /// Reads the folder that `train --out` wrote.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        Ok(Self { model: Model::load(folder)?, client: Some(folder.join("client")) })
    }

    /// The sentiment model that ships with this crate, whose labels are `negative` and `positive`.
    pub fn built_in() -> Result<Self> {
        Ok(Self { model: Model::from_bytes(WEIGHTS)?, client: None })
    }

    /// The weights.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The client's half.
    pub fn bundle(&self) -> Result<Bundle> {
        self.client.as_deref().map_or_else(Bundle::built_in, Bundle::load)
    }

    /// The plan that was stored with the model, or a new one if none was stored for these weights.
    pub(crate) fn plan(&self, schedule: Schedule) -> Result<Plan> {
        let stored =
            self.file(Contracts::FILE)?.map(|json| Contracts::from_bytes(&json)).transpose();
        let stored = stored.map_err(|error| {
            error.in_file(self.client.clone().unwrap_or_default().join(Contracts::FILE))
        })?;
        let contract = stored.as_ref().and_then(|contracts| contracts.get(schedule).ok());
        Ok(match contract.filter(|contract| contract.model == self.model.fingerprint()) {
            Some(contract) => Plan::adopt(&self.model, contract)?,
            None => Plan::new(&self.model, schedule)?,
        })
    }

    /// Whether the stored plans, which clients follow, were made for other weights.
    pub(crate) fn is_stale(&self) -> bool {
        let stored = self.client.as_deref().and_then(|folder| Contracts::load(folder).ok());
        stored.is_some_and(|stored| stored.all()[0].model != self.model.fingerprint())
    }

    pub(crate) fn encoder(&self) -> Result<Encoder> {
        Ok(self
            .client
            .as_deref()
            .map_or_else(|| Encoder::from_files(built_in_file), Encoder::load)?)
    }

    /// The built-in model is no language model, and has none.
    pub(crate) fn token_table(&self) -> Result<TokenTable> {
        Ok(TokenTable::load(self.client.as_deref().unwrap_or(Path::new("client")))?)
    }

    /// A file of the client's half, if there is one by this name.
    pub(crate) fn file(&self, name: &str) -> Result<Option<Cow<'static, [u8]>>> {
        let Some(folder) = &self.client else { return Ok(built_in_bytes(name).map(Cow::Borrowed)) };
        let path = folder.join(name);
        Ok(path
            .exists()
            .then(|| files::read(&path, Encoder::MAX_FILE_BYTES))
            .transpose()?
            .map(Cow::Owned))
    }
}

fn built_in_bytes(name: &str) -> Option<&'static [u8]> {
    CLIENT.iter().find(|file| file.0 == name).map(|file| file.1)
}

pub(crate) fn built_in_file(name: &str) -> Option<Vec<u8>> {
    built_in_bytes(name).map(<[u8]>::to_vec)
}
