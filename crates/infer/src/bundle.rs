//! The client's half of a model: examples to features, and scores to labels.

use std::path::Path;
use std::sync::Arc;

use hssm_core::plan::{Contract, Contracts};
use hssm_core::{Error, Schedule, Sequence};
use hssm_features::{Encoder, Example};
use rayon::prelude::*;
use serde::Serialize;

use crate::Result;

/// All that a client needs of a model, and none of the server's weights. Clones share it.
#[derive(Clone)]
pub struct Bundle {
    pub(crate) encoder: Arc<Encoder>,
    /// Never empty.
    #[cfg_attr(not(feature = "openfhe"), allow(dead_code, reason = "only keys follow them"))]
    pub(crate) contracts: Arc<[Contract]>,
}

/// The answer for one example.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Prediction {
    /// The class with the highest score, spelled as in the training file.
    pub label: String,
    /// One for each label, in the model's order.
    pub scores: Vec<f64>,
    /// The softmax of the scores, at the label.
    pub confidence: f64,
    /// Whether the two best scores are so close that errors within the bound could swap them.
    pub too_close_to_call: bool,
    /// The planner's bound on the error of each score.
    #[serde(skip)]
    pub error_bound: f64,
}

impl Bundle {
    /// Reads a model's `client` folder, or the model's folder that holds it.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        if folder.is_file() {
            let problem = "this is a file; name the model's folder, or its client folder";
            return Err(Error::Model(problem.into()).in_file(folder).into());
        }
        let inner = folder.join("client");
        let folder = if inner.is_dir() { &inner } else { folder };
        Self::new(Encoder::load(folder)?, Contracts::load(folder)?)
    }

    /// The client's half of the built-in model.
    pub fn built_in() -> Result<Self> {
        Self::from_files(crate::package::built_in_file)
    }

    /// Takes the files by name. They need not be trusted: insecure parameters are refused.
    pub fn from_files(read: impl Fn(&str) -> Option<Vec<u8>>) -> Result<Self> {
        let contracts = Contracts::from_bytes(&read(Contracts::FILE).unwrap_or_default())?;
        Self::new(Encoder::from_files(read)?, contracts)
    }

    /// The classes, in the order of the scores.
    pub fn labels(&self) -> &[String] {
        self.encoder.labels()
    }

    /// What client and server agree on for a schedule.
    #[cfg(feature = "openfhe")]
    pub(crate) fn contract(&self, schedule: Schedule) -> Result<&Contract> {
        Ok(Contracts::find(&self.contracts, schedule)?)
    }

    /// The features of each example: for a stream, one step for each token or sample.
    pub fn encode(&self, examples: &[Example], schedule: Schedule) -> Result<Vec<Sequence>> {
        encode(&self.encoder, examples, schedule)
    }

    fn new(encoder: Encoder, contracts: Contracts) -> Result<Self> {
        contracts.all().iter().try_for_each(|contract| check(&encoder, contract))?;
        Ok(Self { encoder: Arc::new(encoder), contracts: contracts.all().into() })
    }

    /// For a plan that need not have been stored.
    #[cfg(feature = "openfhe")]
    pub(crate) fn for_contract(encoder: Arc<Encoder>, contract: &Contract) -> Self {
        Self { encoder, contracts: [contract.clone()].into() }
    }
}

impl Prediction {
    /// `scores` has one for each label, and each is within `error_bound` of the exact one.
    pub(crate) fn new(labels: &[String], scores: Vec<f64>, error_bound: f64) -> Self {
        let best = best(&scores);
        let others = scores
            .iter()
            .enumerate()
            .filter(|&(at, _)| at != best)
            .map(|(_, score)| score - scores[best]);
        let too_close_to_call = others.clone().any(|gap| -gap <= 2.0 * error_bound);
        let confidence = 1.0 / (1.0 + others.map(f64::exp).sum::<f64>());
        Self { label: labels[best].clone(), scores, confidence, too_close_to_call, error_bound }
    }
}

/// The index of the first highest score.
pub(crate) fn best(scores: &[f64]) -> usize {
    (0..scores.len()).fold(0, |best, at| if scores[at] > scores[best] { at } else { best })
}

pub(crate) fn encode(
    encoder: &Encoder,
    examples: &[Example],
    schedule: Schedule,
) -> Result<Vec<Sequence>> {
    let one = |(index, example): (usize, &Example)| {
        let sequence = if schedule == Schedule::Stream {
            encoder.encode_steps(example)
        } else {
            encoder.encode(example)
        };
        sequence.map_err(|cause| match examples.len() {
            1 => cause.into(),
            _ => Error::Input(format!("example {}: {cause}", index + 1)).into(),
        })
    };
    // Collected twice, so that the error is that of the first bad example.
    examples.par_iter().enumerate().map(one).collect::<Vec<_>>().into_iter().collect()
}

/// Checks that an encoder and a plan come from one model.
pub(crate) fn check(encoder: &Encoder, contract: &Contract) -> Result<()> {
    let (client, server) =
        ((encoder.width(), encoder.labels().len()), (contract.width(), contract.outputs().max(2)));
    if client == server {
        return Ok(());
    }
    let (features, labels) = client;
    Err(Error::Model(format!(
        "its client gives {features} features and {labels} labels, and its weights take {} and {}",
        server.0, server.1
    ))
    .into())
}
