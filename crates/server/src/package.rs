//! A model's folder, or a model that is part of the program.

use std::path::{Path, PathBuf};

use hssm_core::plan::Contracts;
use hssm_core::wire::Header;
use hssm_core::{Error, Model, Plan, Schedule, files};
use hssm_features::{Encoder, TokenTable};

use hssm_exchange::{Bundle, BundleFiles, LanguageBundle, Result, built_in, opaque_debug};

use crate::engine::BackendName;

/// A whole model: the server's weights, and the files of the client's [`Bundle`].
pub struct Package {
    model: Model,
    client: ClientFiles,
}

enum ClientFiles {
    Folder(PathBuf),
    Memory(BundleFiles),
}

opaque_debug!(Package);

impl Package {
    /// Reads the folder that `train --out` wrote.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        Ok(Self { model: Model::load(folder)?, client: ClientFiles::Folder(folder.join("client")) })
    }

    /// The sentiment model that ships with these crates, whose labels are `negative` and `positive`.
    pub fn built_in() -> Result<Self> {
        Self::embedded(built_in::WEIGHTS, built_in::client_file)
    }

    /// A classifier that is part of the program: the content of its `model.safetensors`, and each
    /// file of its `client` folder by name.
    pub fn embedded(
        weights: &[u8],
        client_file: fn(&str) -> Option<&'static [u8]>,
    ) -> Result<Self> {
        Ok(Self::in_memory(Model::from_bytes(weights)?, BundleFiles::embedded(client_file)))
    }

    /// A model that is in no folder.
    #[doc(hidden)]
    pub fn in_memory(model: Model, client: BundleFiles) -> Self {
        Self { model, client: ClientFiles::Memory(client) }
    }

    /// The weights.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The client's half.
    pub fn bundle(&self) -> Result<Bundle> {
        match &self.client {
            ClientFiles::Folder(folder) => Bundle::load(folder),
            ClientFiles::Memory(files) => files.parse(),
        }
    }

    /// The plan that was stored for a schedule, or a new one if none was stored for these weights.
    #[doc(hidden)]
    pub fn plan(&self, schedule: Schedule) -> Result<Plan> {
        Ok(match self.stored()?.as_ref().and_then(|contracts| contracts.get(schedule).ok()) {
            Some(contract) => Plan::adopt(&self.model, contract)?,
            None => Plan::new(&self.model, schedule)?,
        })
    }

    /// The fastest schedule on offer for a backend: for requests, or for streams.
    #[doc(hidden)]
    pub fn best(&self, backend: BackendName, for_streams: bool) -> Result<Schedule> {
        if let Some(contracts) = self.stored()? {
            return Ok(backend.best(&contracts, for_streams));
        }
        let schedule = backend.schedule_for(for_streams);
        let can_run =
            |&lifted: &Schedule| backend.lifts() && Plan::new(&self.model, lifted).is_ok();
        Ok(schedule.lifted().filter(can_run).unwrap_or(schedule))
    }

    /// Fails unless an evaluation key was made for this model, or for its client on a schedule that it shares.
    pub(crate) fn check_client(&self, key: &Header) -> Result<()> {
        let model = self.model.fingerprint();
        if key.model == model {
            return Ok(());
        }
        match self.stored()?.filter(|stored| stored.client() == key.model) {
            Some(stored) => Ok(stored.get(key.schedule).map(drop)?),
            None => {
                let (expected, found) = (model.to_string(), key.model.to_string());
                Err(Error::WrongModel { what: "evaluation key", expected, found }.into())
            }
        }
    }

    /// The stored contracts, unless they were made for other weights.
    fn stored(&self) -> Result<Option<Contracts>> {
        let Some(json) = self.file(Contracts::FILE)? else { return Ok(None) };
        let path = self.folder().unwrap_or(Path::new("")).join(Contracts::FILE);
        let contracts = Contracts::from_bytes(&json).map_err(|error| error.in_file(path))?;
        Ok((contracts.all()[0].model == self.model.fingerprint()).then_some(contracts))
    }

    /// Whether the stored plans, which clients follow, were made for other weights.
    #[doc(hidden)]
    pub fn is_stale(&self) -> bool {
        let stored = self.folder().and_then(|folder| Contracts::load(folder).ok());
        stored.is_some_and(|stored| stored.all()[0].model != self.model.fingerprint())
    }

    /// What turns a classifier's examples into features.
    #[doc(hidden)]
    pub fn encoder(&self) -> Result<Encoder> {
        Ok(match &self.client {
            ClientFiles::Folder(folder) => Encoder::load(folder),
            ClientFiles::Memory(files) => Encoder::from_files(|name| files.get(name)),
        }?)
    }

    /// The tokens of a language model.
    #[doc(hidden)]
    pub fn token_table(&self) -> Result<TokenTable> {
        Ok(match &self.client {
            ClientFiles::Folder(folder) => TokenTable::load(folder),
            ClientFiles::Memory(files) => TokenTable::from_files(|name| files.get(name)),
        }?)
    }

    /// The client's half of a language model.
    pub fn language_bundle(&self) -> Result<LanguageBundle> {
        match &self.client {
            ClientFiles::Folder(folder) => LanguageBundle::load(folder),
            ClientFiles::Memory(files) => files.parse_language(),
        }
    }

    /// The plans that its clients follow, once all of their half has been checked.
    #[cfg(feature = "http")]
    pub(crate) fn contracts(&self) -> Result<Contracts> {
        Ok(match self.model.is_language() {
            true => self.language_bundle()?.contracts().clone(),
            false => self.bundle()?.contracts().clone(),
        })
    }

    fn folder(&self) -> Option<&Path> {
        match &self.client {
            ClientFiles::Folder(folder) => Some(folder),
            ClientFiles::Memory(_) => None,
        }
    }

    /// A file of the client's half, if there is one by this name.
    pub(crate) fn file(&self, name: &str) -> Result<Option<Vec<u8>>> {
        let path = match &self.client {
            ClientFiles::Folder(folder) => folder.join(name),
            ClientFiles::Memory(files) => return Ok(files.get(name)),
        };
        Ok(path.exists().then(|| files::read(&path, Encoder::MAX_FILE_BYTES)).transpose()?)
    }
}
