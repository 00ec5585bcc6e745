//! A model's folder, or the built-in model.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use hssm_core::plan::Contracts;
use hssm_core::{Model, Plan, Schedule, files};
use hssm_features::{Encoder, TokenTable};

use hssm_exchange::{Bundle, Result, built_in, opaque_debug};

/// A whole model: the server's weights, and the files of the client's [`Bundle`].
pub struct Package {
    model: Model,
    /// `None` for the built-in model.
    client: Option<PathBuf>,
}

opaque_debug!(Package);

impl Package {
    /// Reads the folder that `train --out` wrote.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        Ok(Self { model: Model::load(folder)?, client: Some(folder.join("client")) })
    }

    /// The sentiment model that ships with these crates, whose labels are `negative` and `positive`.
    pub fn built_in() -> Result<Self> {
        Ok(Self { model: Model::from_bytes(built_in::WEIGHTS)?, client: None })
    }

    /// The weights.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The client's half.
    pub fn bundle(&self) -> Result<Bundle> {
        self.client.as_deref().map_or_else(Bundle::built_in, Bundle::load)
    }

    /// The plan that was stored for a schedule, or a new one if none was stored for these weights.
    pub fn plan(&self, schedule: Schedule) -> Result<Plan> {
        Ok(match self.stored()?.as_ref().and_then(|contracts| contracts.get(schedule).ok()) {
            Some(contract) => Plan::adopt(&self.model, contract)?,
            None => Plan::new(&self.model, schedule)?,
        })
    }

    /// The fastest schedule on offer for a backend that can run this one.
    pub fn best(&self, schedule: Schedule) -> Result<Schedule> {
        Ok(self.stored()?.map_or(schedule, |contracts| contracts.best(schedule)))
    }

    /// The stored contracts, unless they were made for other weights.
    fn stored(&self) -> Result<Option<Contracts>> {
        let Some(json) = self.file(Contracts::FILE)? else { return Ok(None) };
        let path = self.client.clone().unwrap_or_default().join(Contracts::FILE);
        let contracts = Contracts::from_bytes(&json).map_err(|error| error.in_file(path))?;
        Ok((contracts.all()[0].model == self.model.fingerprint()).then_some(contracts))
    }

    /// Whether the stored plans, which clients follow, were made for other weights.
    pub fn is_stale(&self) -> bool {
        let stored = self.client.as_deref().and_then(|folder| Contracts::load(folder).ok());
        stored.is_some_and(|stored| stored.all()[0].model != self.model.fingerprint())
    }

    /// What turns a classifier's examples into features.
    pub fn encoder(&self) -> Result<Encoder> {
        Ok(self.client.as_deref().map_or_else(
            || Encoder::from_files(|name| built_in::client_file(name).map(<[u8]>::to_vec)),
            Encoder::load,
        )?)
    }

    /// The tokens of a language model.
    pub fn token_table(&self) -> Result<TokenTable> {
        Ok(TokenTable::load(self.client.as_deref().unwrap_or(Path::new("client")))?)
    }

    /// A file of the client's half, if there is one by this name.
    pub(crate) fn file(&self, name: &str) -> Result<Option<Cow<'static, [u8]>>> {
        let Some(folder) = &self.client else {
            return Ok(built_in::client_file(name).map(Cow::Borrowed));
        };
        let path = folder.join(name);
        Ok(path
            .exists()
            .then(|| files::read(&path, Encoder::MAX_FILE_BYTES))
            .transpose()?
            .map(Cow::Owned))
    }
}
