//! A language model's client, and a text that it continues.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use hssm_infer::{Engine, LanguageBundle, NextToken, Package, RemoteLanguage};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::{Failure, Result};
use crate::remote::options;
use crate::threads::{bytes, run, run_until_signal};

/// The logits of the next token, and the bound on their error.
type Logits = (Vec<f64>, f64);

fn logits(next: NextToken) -> Logits {
    (next.logits, next.error_bound)
}

/// A language model's tokens.
#[pyclass(frozen, module = "hssm._native")]
pub struct Vocabulary(hssm_features::Vocabulary);

#[pymethods]
impl Vocabulary {
    fn begin(&self, prompt: &str) -> Result<Vec<u32>> {
        Ok(self.0.begin(prompt)?)
    }

    fn text(&self, tokens: Vec<u32>) -> String {
        self.0.text(&tokens)
    }
}

/// Picks a token, for a uniform `draw` in [0, 1).
#[pyfunction]
pub fn sample(logits: Vec<f64>, temperature: f64, draw: f64) -> u32 {
    NextToken::new(logits, 0.0).sample(temperature, draw)
}

/// A secret key, with the bundle of a language model.
#[pyclass(frozen, module = "hssm._native")]
pub struct LanguageClient(hssm_infer::LanguageClient, LanguageBundle);

#[pymethods]
impl LanguageClient {
    /// With the key in `keys`, which is made if need be. With no folder, a new key.
    #[new]
    fn new(py: Python, model: PathBuf, keys: Option<PathBuf>) -> Result<Self> {
        run(py, || {
            let bundle = LanguageBundle::load(model)?;
            let client = match keys {
                Some(folder) => hssm_infer::LanguageClient::open(&bundle, folder)?,
                None => hssm_infer::LanguageClient::generate(&bundle)?,
            };
            Ok(Self(client, bundle))
        })
    }

    fn vocabulary(&self) -> Vocabulary {
        Vocabulary(self.1.table().vocabulary().clone())
    }

    fn eval_key<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyBytes>> {
        bytes(py, || Ok(self.0.eval_key()?))
    }

    fn encrypt<'py>(
        &self,
        py: Python<'py>,
        text: Vec<u32>,
        sent: usize,
    ) -> Result<Bound<'py, PyBytes>> {
        bytes(py, || Ok(self.0.encrypt(&text, sent..text.len())?))
    }

    fn decrypt(&self, py: Python, reply: &[u8], tokens: Option<usize>) -> Result<Logits> {
        run(py, || Ok(logits(self.0.decrypt(&reply.to_vec().into(), tokens)?)))
    }
}

/// A text with the model that continues it.
#[pyclass(frozen, module = "hssm._native")]
pub struct Completion(Arc<Mutex<hssm_infer::Completion>>);

#[pymethods]
impl Completion {
    #[staticmethod]
    fn local(
        py: Python,
        model: PathBuf,
        prompt: Option<String>,
        state: Option<PathBuf>,
    ) -> Result<Self> {
        run_until_signal(py, move |_| {
            let (package, engine) = (Package::load(model)?.into(), Engine::default());
            let (prompt, state) = (prompt.as_deref(), state.as_deref());
            Ok(Self::new(hssm_infer::Completion::local(package, &engine, false, prompt, state)?))
        })
    }

    #[staticmethod]
    #[allow(clippy::too_many_arguments, reason = "they are the keywords of the Python class")]
    fn remote(
        py: Python,
        url: String,
        token: Option<String>,
        pin: Option<&str>,
        own: Option<PathBuf>,
        keys: Option<PathBuf>,
        prompt: Option<String>,
        state: Option<PathBuf>,
    ) -> Result<Self> {
        let options = options(token, pin)?;
        run_until_signal(py, move |_| {
            let own = own.map(LanguageBundle::load).transpose()?;
            let remote = RemoteLanguage::connect(&url, options, own)?;
            let (keys, prompt, state) = (keys.as_deref(), prompt.as_deref(), state.as_deref());
            Ok(Self::new(hssm_infer::Completion::remote(&remote, keys, prompt, state)?))
        })
    }

    fn vocabulary(&self, py: Python) -> Result<Vocabulary> {
        self.with(py, |completion| Ok(Vocabulary(completion.text().vocabulary().clone())))
    }

    fn tokens(&self, py: Python) -> Result<Vec<u32>> {
        self.with(py, |completion| Ok(completion.text().tokens().into()))
    }

    fn predict(&self, py: Python) -> Result<Logits> {
        self.with(py, |completion| Ok(logits(completion.predict()?)))
    }

    /// Adds tokens, and gives the text that they complete.
    fn extend(&self, py: Python, tokens: Vec<u32>, end: bool) -> Result<String> {
        self.with(py, move |completion| {
            let known = completion.text().vocabulary().len();
            if let Some(token) = tokens.iter().find(|&&token| token as usize >= known) {
                return Err(Failure::input(format!(
                    "there is no token {token}; the model has {known}"
                )));
            }
            completion.extend(&tokens)?;
            Ok(completion.text().take_new(end))
        })
    }

    fn close(&self, py: Python) -> Result<()> {
        self.with(py, |completion| Ok(completion.close()?))
    }
}

impl Completion {
    fn new(completion: hssm_infer::Completion) -> Self {
        Self(Arc::new(completion.into()))
    }

    fn with<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&mut hssm_infer::Completion) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let shared = self.0.clone();
        run_until_signal(py, move |_| {
            work(&mut shared.lock().unwrap_or_else(PoisonError::into_inner))
        })
    }
}
