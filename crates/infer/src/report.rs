//! What a run tells of itself; `infer --json` prints a [`Report`].

use std::time::Instant;

use hssm_core::plan::Contract;
use hssm_core::{Outcome, Parameters, Schedule};
use serde::Serialize;

use crate::bundle::best;
use crate::{BackendName, Prediction};

/// The answers of a run, with its security, times and sizes.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Report {
    /// The backend that evaluated the model.
    pub backend: String,
    /// The instructions of the pointwise arithmetic, where the project's own kernel did it.
    pub kernel: Option<&'static str>,
    /// Where the `fides` backend computed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub device: Option<DeviceFacts>,
    /// Whether anything was encrypted: not on `sim` and `plain`.
    pub encrypted: bool,
    /// The number of examples.
    pub examples: usize,
    /// The share of right labels, if the input had any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accuracy: Option<f64>,
    /// In the input's order.
    pub predictions: Vec<Prediction>,
    /// The comparison with plaintext, if one was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub check: Option<Check>,
    /// The planner's bound on the error of a score.
    pub error_bound: f64,
    /// The ring and its security.
    pub parameters: ParameterFacts,
    /// Totals for the run.
    pub milliseconds: Milliseconds,
    /// Totals for the run.
    pub bytes: Bytes,
}

/// How scores compare with those of the plaintext model.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Check {
    /// The share of answers with the same class.
    pub class_match: f64,
    /// The largest difference of a score.
    pub max_abs_error: f64,
    #[serde(skip)]
    counts: (usize, usize),
}

/// The parameters that were used or, on `sim` and `plain`, imitated.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct ParameterFacts {
    /// The ring dimension.
    pub ring_dimension: usize,
    /// The bits of all primes, those of key switching included.
    pub log2_modulus: usize,
    /// Classical security; zero when nothing is encrypted.
    pub security_bits: u32,
    /// OpenFHE's level of a score, under the paper's profile.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub final_level: Option<usize>,
    /// OpenFHE's noise-scale degree of a score, under the paper's profile.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub noise_scale_degree: Option<usize>,
}

/// The device of a run.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct DeviceFacts {
    /// As `--device` spells it.
    pub id: String,
    /// The most memory that the backend has taken, on a GPU.
    pub peak_bytes: Option<u64>,
}

/// Wall-clock times.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Milliseconds {
    /// Done once for a model and plan: loading, tables, encoding the weights.
    pub setup: f64,
    /// Examples to features.
    pub features: f64,
    /// Making the keys.
    pub keygen: f64,
    /// Encoding and encrypting the features.
    pub encrypt: f64,
    /// The server's arithmetic; with a remote server, the round trips.
    pub eval: f64,
    /// Decrypting and decoding the scores.
    pub decrypt: f64,
}

/// The sizes of what travels, in the stored format.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Bytes {
    /// From the client.
    pub request: usize,
    /// From the server.
    pub reply: usize,
    /// From the client, once.
    pub eval_key: usize,
}

impl Report {
    /// The report of a run that has done nothing yet.
    pub(crate) fn new(backend: BackendName, contract: &Contract) -> Self {
        let (encrypted, mut parameters) =
            (backend.encrypts(), ParameterFacts::from(&contract.parameters));
        if !encrypted {
            parameters.security_bits = 0;
        }
        let error_bound = match (backend, contract.schedule) {
            (BackendName::Plain, _) => contract.truncation_error,
            (_, Schedule::Stream) => contract.public_error_bound,
            _ => contract.error_bound,
        };
        Self {
            backend: backend.name().into(),
            encrypted,
            error_bound,
            parameters,
            ..Self::default()
        }
    }

    /// Sets the accuracy from the true labels.
    pub(crate) fn grade(&mut self, labels: &[String]) {
        let right = self
            .predictions
            .iter()
            .zip(labels)
            .filter(|(prediction, label)| prediction.label == **label);
        self.accuracy = Some(right.count() as f64 / self.predictions.len() as f64);
    }
}

impl Check {
    /// Takes one more answer into account.
    pub(crate) fn record(&mut self, scores: &[f64], exact: &[f64]) {
        self.counts = (self.counts.0 + usize::from(best(scores) == best(exact)), self.counts.1 + 1);
        self.class_match = self.counts.0 as f64 / self.counts.1 as f64;
        self.max_abs_error =
            scores.iter().zip(exact).map(|(a, b)| (a - b).abs()).fold(self.max_abs_error, f64::max);
    }
}

impl From<&Parameters> for ParameterFacts {
    fn from(parameters: &Parameters) -> Self {
        let (ring_dimension, log2_modulus) =
            (parameters.ring(), parameters.log2_modulus() as usize);
        Self {
            ring_dimension,
            log2_modulus,
            security_bits: parameters.security_bits(),
            ..Self::default()
        }
    }
}

impl Milliseconds {
    pub(crate) fn add(&mut self, outcome: &Outcome) {
        self.encrypt += outcome.encrypt.as_secs_f64() * 1e3;
        self.eval += outcome.eval.as_secs_f64() * 1e3;
        self.decrypt += outcome.decrypt.as_secs_f64() * 1e3;
    }
}

/// Runs `work`, and adds its time to one of the totals.
pub(crate) fn timed<T>(total: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed().as_secs_f64() * 1e3;
    result
}
