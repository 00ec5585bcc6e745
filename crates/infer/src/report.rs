//! What a run tells of itself; `infer --json` prints a [`Report`].

use std::collections::BTreeMap;

use hssm_core::Parameters;
use hssm_core::plan::{Contract, Outcome};
use hssm_exchange::Prediction;
use hssm_exchange::usage::{Bytes, Milliseconds};
use hssm_features::grades::{LabelGrades, rmse};
use hssm_features::{Dataset, Encoder};
use hssm_server::{BackendName, DeviceFacts, Engine, Result};
use serde::Serialize;

/// The answers of a run, with its security, times and sizes.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Report {
    /// The fingerprint of the model.
    pub model: String,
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
    /// The mean F1 of those labels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub macro_f1: Option<f64>,
    /// For each of them, the share of its examples that got it.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub recall: BTreeMap<String, f64>,
    /// The error of a regression, if the input had its targets.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rmse: Option<f64>,
    /// In the input's order.
    pub predictions: Vec<Prediction>,
    /// The comparison with plaintext, if one was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub check: Option<Check>,
    /// The planner's bound on the error of every score here.
    pub error_bound: f64,
    /// False where that bound is an estimate.
    pub error_proved: bool,
    /// The schedule of the plan.
    pub schedule: String,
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
            (_, schedule) if schedule.is_stream() => contract.public_error_bound,
            _ => contract.error_bound,
        };
        Self {
            model: contract.model.to_string(),
            backend: backend.name().into(),
            encrypted,
            error_bound,
            error_proved: contract.error_proved(),
            schedule: contract.schedule.to_string(),
            parameters,
            ..Self::default()
        }
    }

    /// Takes the answers, and the largest of their bounds.
    pub(crate) fn answer(&mut self, predictions: Vec<Prediction>) {
        self.error_bound =
            predictions.iter().map(|prediction| prediction.error_bound).fold(0.0, f64::max);
        (self.examples, self.predictions) = (predictions.len(), predictions);
    }

    /// Adds the times of a run in this process.
    pub(crate) fn add_times(&mut self, outcome: &Outcome) {
        self.milliseconds.encrypt += outcome.encrypt.as_secs_f64() * 1e3;
        self.milliseconds.eval += outcome.eval.as_secs_f64() * 1e3;
        self.milliseconds.decrypt += outcome.decrypt.as_secs_f64() * 1e3;
    }

    /// Compares the answers with any that the input has.
    pub(crate) fn grade(&mut self, data: &Dataset) {
        let predictions = &self.predictions;
        if let Some(values) = &data.values {
            let predicted =
                predictions.iter().map(|prediction| prediction.value.unwrap_or(f64::NAN));
            self.rmse = Some(rmse(values.iter().copied().zip(predicted)));
        } else if data.labels.is_some() || data.label_sets.is_some() {
            let classes = data.labels.iter().flatten().map(std::slice::from_ref);
            let actual = classes.chain(data.label_sets.iter().flatten().map(Vec::as_slice));
            let grades = LabelGrades::new(actual.zip(predictions.iter().map(Prediction::given)));
            (self.accuracy, self.macro_f1) = (Some(grades.accuracy), Some(grades.macro_f1()));
            self.recall = grades.recalls();
        }
    }
}

impl Check {
    /// Takes one more answer of a language model into account.
    pub(crate) fn record(&mut self, scores: &[f64], exact: &[f64]) {
        self.count(Prediction::best(scores) == Prediction::best(exact), scores, exact);
    }

    /// Takes one more answer into account, as the encoder's task reads it.
    pub(crate) fn compare(&mut self, encoder: &Encoder, scores: &[f64], exact: &[f64]) {
        let [found, exact] =
            [scores, exact].map(|scores| Prediction::of(encoder, scores.into(), 0.0));
        self.count(found.given() == exact.given(), &found.scores, &exact.scores);
    }

    fn count(&mut self, is_match: bool, scores: &[f64], exact: &[f64]) {
        self.counts = (self.counts.0 + usize::from(is_match), self.counts.1 + 1);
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

/// The name of the kernel, on a backend that evaluates with one.
pub(crate) fn kernel_name(engine: &Engine) -> Result<Option<&'static str>> {
    let on_cpu = matches!(engine.backend, BackendName::Openfhe | BackendName::Native);
    on_cpu.then(|| Ok(engine.processor()?.kernel.name())).transpose()
}
