//! The client's half of a language model.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use hssm_core::model::Steps;
use hssm_core::plan::{Contract, Contracts, Digests};
use hssm_core::{Error, Schedule, files};
use hssm_features::TokenTable;

use crate::bundle::client_folder;
use crate::error::Result;
use crate::opaque_debug;

const SETTINGS: &str = "encoder.json";
/// A language model's are a few words, so larger ones are a classifier's.
const MAX_SETTINGS_BYTES: u64 = 4096;

/// All that a client needs of a language model: its tokens with their rows, any readout, and the
/// plans. Clones share it.
#[derive(Clone)]
pub struct LanguageBundle {
    table: Arc<TokenTable>,
    contracts: Arc<Contracts>,
    /// It takes a product of large matrices, and only whoever decrypts needs it.
    error_gain: Arc<OnceLock<f64>>,
}

opaque_debug!(LanguageBundle);

impl LanguageBundle {
    /// Reads a model's `client` folder, or the model's folder that holds it.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = client_folder(folder.as_ref())?;
        Self::new(TokenTable::load(&folder)?, Contracts::load(&folder)?)
    }

    /// Whether [`Self::load`] would find a language model in this folder, and not a classifier or nothing.
    #[doc(hidden)]
    pub fn is_in(folder: &Path) -> bool {
        let read = |folder: PathBuf| files::read(&folder.join(SETTINGS), MAX_SETTINGS_BYTES).ok();
        client_folder(folder)
            .ok()
            .and_then(read)
            .is_some_and(|json| TokenTable::is_described_by(&json))
    }

    /// Takes the files by name. They need not be trusted: insecure parameters are refused.
    pub fn from_files(read: impl Fn(&str) -> Option<Vec<u8>>) -> Result<Self> {
        let plan = read(Contracts::FILE).unwrap_or_default();
        let (contracts, table) = (Contracts::from_bytes(&plan)?, TokenTable::from_files(&read)?);
        Digests::from_plan(&plan).check_all(read)?;
        Self::new(table, contracts)
    }

    /// Checks that a table and some plans come from one model.
    #[doc(hidden)]
    pub fn new(table: TokenTable, contracts: Contracts) -> Result<Self> {
        for contract in contracts.all() {
            let (own, theirs) = (table.model_shape(), (contract.width(), contract.scores_given()));
            if own != theirs {
                let cause = format!(
                    "its client has {own:?} features and scores, and its weights {theirs:?}"
                );
                return Err(Error::Model(cause).into());
            }
        }
        Ok(Self {
            table: Arc::new(table),
            contracts: Arc::new(contracts),
            error_gain: Arc::default(),
        })
    }

    /// What turns texts into steps, and scores into logits.
    pub fn table(&self) -> &TokenTable {
        &self.table
    }

    /// How many times larger the error of a logit is than that of a score.
    #[doc(hidden)]
    pub fn error_gain(&self) -> f64 {
        *self.error_gain.get_or_init(|| self.table.error_gain())
    }

    /// What client and server agree on, for each schedule.
    pub fn contracts(&self) -> &Contracts {
        &self.contracts
    }

    /// The plan that new keys follow, which every backend runs: a stream, unless the model has no state.
    pub fn contract(&self) -> Result<&Contract> {
        let has_state = self.contracts.all()[0].steps() == Steps::Any;
        let schedule = if has_state { Schedule::Stream } else { Schedule::Levelled };
        Ok(self.contracts.get(self.contracts.best_program(schedule))?)
    }
}
