//! The client's half of a model: examples to features, and scores to labels.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use hssm_core::plan::{Contracts, Digests};
use hssm_core::{Error, Schedule, Sequence};
use hssm_features::{Encoder, Example, Task};
use rayon::prelude::*;

use crate::error::{self, Result};
use crate::{built_in, opaque_debug};

/// All that a client needs of a model, and none of the server's weights. Clones share it.
#[derive(Clone)]
pub struct Bundle {
    encoder: Arc<Encoder>,
    contracts: Arc<Contracts>,
}

opaque_debug!(Bundle);

impl Bundle {
    /// Reads a model's `client` folder, or the model's folder that holds it.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = client_folder(folder.as_ref())?;
        Self::new(Encoder::load(&folder)?, Contracts::load(&folder)?)
    }

    /// The client's half of the built-in model.
    pub fn built_in() -> Result<Self> {
        Self::from_files(|name| built_in::client_file(name).map(<[u8]>::to_vec))
    }

    /// Takes the files by name. They need not be trusted: insecure parameters are refused.
    pub fn from_files(read: impl Fn(&str) -> Option<Vec<u8>>) -> Result<Self> {
        let plan = read(Contracts::FILE).unwrap_or_default();
        let (contracts, encoder) = (Contracts::from_bytes(&plan)?, Encoder::from_files(&read)?);
        Digests::from_plan(&plan).check_all(read)?;
        Self::new(encoder, contracts)
    }

    /// The classes, in the order of the scores.
    pub fn labels(&self) -> &[String] {
        self.encoder.labels()
    }

    /// What client and server agree on, for each schedule.
    pub fn contracts(&self) -> &Contracts {
        &self.contracts
    }

    /// What turns examples into features.
    pub fn encoder(&self) -> &Encoder {
        &self.encoder
    }

    /// The features of each example: for a stream, one step for each token or sample.
    pub fn encode(&self, examples: &[Example], schedule: Schedule) -> Result<Vec<Sequence>> {
        let one = |(index, example): (usize, &Example)| {
            let sequence = match schedule.is_stream() {
                true => self.encoder.encode_steps(example),
                false => self.encoder.encode(example),
            };
            sequence.map_err(|cause| of_example(cause.into(), index, examples.len()))
        };
        // Collected twice, so that the error is that of the first bad example.
        examples.par_iter().enumerate().map(one).collect::<Vec<_>>().into_iter().collect()
    }

    /// Checks that an encoder and some plans come from one model.
    #[doc(hidden)]
    pub fn new(encoder: Encoder, contracts: Contracts) -> Result<Self> {
        let (features, labels) = (encoder.width(), encoder.labels().len());
        for contract in contracts.all() {
            // Two classes may share one output.
            let least = if encoder.task() == Task::Classify { 2 } else { 1 };
            let (width, classes) = (contract.width(), contract.outputs().max(least));
            if (features, labels) != (width, classes) {
                return Err(Error::Model(format!(
                    "its client gives {features} features and {labels} labels, and its weights take {width} and {classes}"
                ))
                .into());
            }
        }
        Ok(Self { encoder: Arc::new(encoder), contracts: Arc::new(contracts) })
    }
}

/// The `client` folder in a model's folder, or else the folder itself.
pub(crate) fn client_folder(folder: &Path) -> Result<PathBuf> {
    if folder.is_file() {
        let problem = "this is a file; name the model's folder, or its client folder";
        return Err(Error::Model(problem.into()).in_file(folder).into());
    }
    let inner = folder.join("client");
    Ok(if inner.is_dir() { inner } else { folder.into() })
}

/// Says which of several examples an error is about.
pub(crate) fn of_example(cause: error::Error, index: usize, examples: usize) -> error::Error {
    let cause = match cause {
        _ if examples == 1 => return cause,
        error::Error::Core(Error::Input(cause)) => cause,
        other => other.to_string(),
    };
    Error::Input(format!("example {}: {cause}", index + 1)).into()
}
