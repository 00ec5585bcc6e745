//! The client's half: its bundle and its keys.

use std::path::PathBuf;

use clap::ValueEnum;
use hssm_client::Schedule;
use hssm_infer::Source;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::answers::Answers;
use crate::errors::Result;
use crate::inputs::Inputs;
use crate::threads::{bytes, run};

/// All that a client needs of a model.
#[pyclass(frozen, module = "hssm._native")]
pub struct Bundle(pub hssm_client::Bundle);

#[pymethods]
impl Bundle {
    /// From a model's folder, its `client` folder, or `builtin:NAME`.
    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> Result<Self> {
        run(py, || Ok(Self(Source::new(Some(&path))?.bundle()?)))
    }

    #[getter]
    fn labels(&self) -> Vec<String> {
        self.0.labels().into()
    }

    /// As `train --task` spells it.
    #[getter]
    fn task(&self) -> Option<String> {
        self.0.encoder().task().to_possible_value().map(|task| task.get_name().into())
    }

    #[getter]
    fn channel_names(&self) -> Option<Vec<&str>> {
        self.0.encoder().schema().channel_names()
    }
}

/// A secret key, with the bundle that it serves.
#[pyclass(frozen, module = "hssm._native")]
pub struct Client(hssm_client::Client);

#[pymethods]
impl Client {
    /// With the key in `folder`, which is made if need be. With no folder, a new key.
    #[staticmethod]
    fn open(py: Python, bundle: &Bundle, stream: bool, folder: Option<PathBuf>) -> Result<Self> {
        let schedule = if stream { Schedule::Stream } else { Schedule::Auto };
        run(py, || match folder {
            Some(folder) => Ok(Self(hssm_client::Client::open(&bundle.0, schedule, folder)?)),
            None => Ok(Self(hssm_client::Client::generate(&bundle.0, schedule)?)),
        })
    }

    #[staticmethod]
    fn from_secret_key(py: Python, bundle: &Bundle, key: &[u8]) -> Result<Self> {
        run(py, || Ok(Self(hssm_client::Client::from_secret_key(&bundle.0, key)?)))
    }

    fn for_model(&self, py: Python, bundle: &Bundle) -> Result<Self> {
        run(py, || Ok(Self(self.0.for_model(&bundle.0)?)))
    }

    fn secret_key<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyBytes>> {
        bytes(py, || Ok(self.0.secret_key()?))
    }

    fn eval_key<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyBytes>> {
        bytes(py, || Ok(self.0.eval_key()?))
    }

    fn public_key<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyBytes>> {
        bytes(py, || Ok(self.0.public_key()?))
    }

    fn save(&self, py: Python, folder: PathBuf, overwrite: bool) -> Result<()> {
        run(py, || Ok(self.0.save(folder, overwrite)?))
    }

    fn encrypt<'py>(
        &self,
        py: Python<'py>,
        inputs: &Inputs,
        pad: Option<usize>,
    ) -> Result<Bound<'py, PyBytes>> {
        bytes(py, || match pad {
            Some(steps) => Ok(self.0.encrypt_padded(&inputs.0, steps)?),
            None => Ok(self.0.encrypt(&inputs.0)?),
        })
    }

    fn decrypt(&self, py: Python, reply: &[u8]) -> Result<Answers> {
        run(py, || Ok(Answers(self.0.decrypt(&reply.to_vec().into())?)))
    }
}

/// Encrypts under a client's public key.
#[pyclass(frozen, module = "hssm._native")]
pub struct Producer(hssm_client::Producer);

#[pymethods]
impl Producer {
    #[new]
    fn new(py: Python, bundle: &Bundle, public_key: &[u8]) -> Result<Self> {
        run(py, || Ok(Self(hssm_client::Producer::new(&bundle.0, &public_key.to_vec().into())?)))
    }

    fn encrypt<'py>(&self, py: Python<'py>, inputs: &Inputs) -> Result<Bound<'py, PyBytes>> {
        bytes(py, || Ok(self.0.encrypt(&inputs.0)?))
    }
}
