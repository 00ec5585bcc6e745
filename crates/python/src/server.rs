//! The server's half: sessions and streams.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use hssm_core::wire;
use hssm_infer::{Engine, EvalKey, Package, Request, Source, StreamState};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::errors::Result;
use crate::model::Model;
use crate::threads::{bytes, run};

/// A model's weights on the native backend.
#[pyclass(frozen, module = "hssm._native")]
pub struct Server(hssm_infer::Server);

#[pymethods]
impl Server {
    #[new]
    fn new(model: &Model) -> Result<Self> {
        Ok(Self(hssm_infer::Server::new(model.package.clone(), &Engine::default())?))
    }

    /// From a folder or `builtin:NAME`, which may be a language model.
    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> Result<Self> {
        run(py, || {
            let source = Source::new(Some(&path))?;
            let package = Package::in_memory(source.package()?.model().clone(), source.files()?);
            Ok(Self(hssm_infer::Server::new(package, &Engine::default())?))
        })
    }

    fn session(&self, py: Python, eval_key: PyBackedBytes) -> Result<Session> {
        run(py, || Ok(Session(self.0.session(&EvalKey::from_owner(eval_key))?)))
    }
}

/// A server with one client's evaluation key loaded.
#[pyclass(frozen, module = "hssm._native")]
pub struct Session(hssm_infer::Session);

#[pymethods]
impl Session {
    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        request: PyBackedBytes,
    ) -> Result<Bound<'py, PyBytes>> {
        bytes(py, || Ok(self.0.evaluate(&Request::from_owner(request))?))
    }

    fn open_stream(&self, py: Python, streams: usize) -> Result<Stream> {
        run(py, || Ok(Stream(self.0.open_stream(streams)?.into())))
    }

    fn resume_stream(&self, py: Python, state: PyBackedBytes) -> Result<Stream> {
        run(py, || Ok(Stream(self.0.resume_stream(&StreamState::from_owner(state))?.into())))
    }
}

/// An encrypted state that takes steps.
#[pyclass(frozen, module = "hssm._native")]
pub struct Stream(Mutex<hssm_infer::Stream>);

#[pymethods]
impl Stream {
    fn push(&self, py: Python, request: PyBackedBytes) -> Result<()> {
        let stream = &mut *self.lock(py);
        run(py, || Ok(stream.push(&Request::from_owner(request))?))
    }

    fn read_out<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyBytes>> {
        let stream = &mut *self.lock(py);
        bytes(py, move || Ok(stream.read_out()?))
    }

    fn state<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyBytes>> {
        let stream = &mut *self.lock(py);
        bytes(py, move || Ok(stream.state()?))
    }

    fn steps(&self, py: Python) -> Result<u64> {
        Ok(self.lock(py).steps()?)
    }
}

impl Stream {
    /// It waits without the GIL, which the lock's holder needs to finish.
    fn lock(&self, py: Python) -> MutexGuard<'_, hssm_infer::Stream> {
        pyo3::sync::MutexExt::lock_py_attached(&self.0, py).unwrap_or_else(PoisonError::into_inner)
    }
}

/// The name of the key set of an evaluation key. Any other kind of key is refused.
#[pyfunction]
pub fn key_set_of_key(py: Python, eval_key: &[u8]) -> Result<String> {
    run(py, || Ok(wire::EvalKey::header(eval_key)?.key.to_string()))
}

/// The name of the key set that a request was made under.
#[pyfunction]
pub fn key_set_of_request(py: Python, request: &[u8]) -> Result<String> {
    run(py, || Ok(wire::Request::from_bytes(request)?.header.key.to_string()))
}
