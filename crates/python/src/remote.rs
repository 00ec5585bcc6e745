//! The client's end of HTTP.

use std::path::PathBuf;

use hssm_infer::{EvalKey, Fingerprint, RemoteOptions, Request, Trust};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::answers::Answers;
use crate::client::Bundle;
use crate::errors::{Failure, Result};
use crate::inputs::Inputs;
use crate::threads::run_until_signal;

/// A server, with the bundle of one of its models.
#[pyclass(frozen, module = "hssm._native")]
pub struct Remote(hssm_infer::Remote);

#[pymethods]
impl Remote {
    #[new]
    fn new(
        py: Python,
        url: String,
        token: Option<String>,
        pin: Option<&str>,
        own: Option<&Bundle>,
        pad: Option<usize>,
    ) -> Result<Self> {
        let mut options = options(token, pin)?;
        options.pad = pad;
        if let (None, Some(own)) = (pin, own) {
            options.trust = Trust::Own(own.0.clone());
        }
        run_until_signal(py, move |_| Ok(Self(hssm_infer::Remote::connect_with(&url, options)?)))
    }

    #[getter]
    fn bundle(&self) -> Bundle {
        Bundle(self.0.bundle().clone())
    }

    fn classify(&self, py: Python, inputs: &Inputs, keys: Option<PathBuf>) -> Result<Answers> {
        let (remote, examples) = (self.0.clone(), inputs.0.clone());
        run_until_signal(py, move |_| Ok(Answers(remote.classify(&examples, keys.as_deref())?)))
    }

    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        eval_key: PyBackedBytes,
        request: PyBackedBytes,
    ) -> Result<Bound<'py, PyBytes>> {
        let (remote, key) = (self.0.clone(), EvalKey::from_owner(eval_key));
        let reply = run_until_signal(py, move |_| {
            Ok(remote.evaluate(&key, &Request::from_owner(request))?)
        })?;
        Ok(PyBytes::new(py, reply.as_bytes()))
    }

    fn open_stream(
        &self,
        py: Python,
        eval_key: PyBackedBytes,
        streams: usize,
    ) -> Result<RemoteStream> {
        let (remote, key) = (self.0.clone(), EvalKey::from_owner(eval_key));
        run_until_signal(py, move |_| Ok(RemoteStream(remote.open_stream(&key, streams)?)))
    }

    fn stream(&self, id: &str, owner: Option<&str>) -> Result<RemoteStream> {
        let parse = |text: &str| text.parse::<Fingerprint>().map_err(Failure::input);
        Ok(RemoteStream(self.0.stream(parse(id)?, owner.map(parse).transpose()?)))
    }
}

/// A stream that a server holds.
#[pyclass(frozen, module = "hssm._native")]
pub struct RemoteStream(hssm_infer::RemoteStream);

#[pymethods]
impl RemoteStream {
    #[getter]
    fn id(&self) -> String {
        self.0.id().to_string()
    }

    #[getter]
    fn owner(&self) -> Option<String> {
        self.0.owner().map(|owner| owner.to_string())
    }

    fn steps(&self, py: Python) -> Result<u64> {
        self.call(py, |stream| stream.steps())
    }

    fn push(&self, py: Python, number: u64, request: PyBackedBytes) -> Result<bool> {
        self.call(py, move |stream| stream.push(number, &Request::from_owner(request)))
    }

    fn read_out<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, self.call(py, |stream| stream.read_out())?.as_bytes()))
    }

    fn delete(&self, py: Python) -> Result<()> {
        self.call(py, hssm_infer::RemoteStream::delete)
    }
}

impl RemoteStream {
    fn call<T: Send + 'static>(
        &self,
        py: Python,
        route: impl FnOnce(hssm_infer::RemoteStream) -> hssm_infer::Result<T> + Send + 'static,
    ) -> Result<T> {
        let stream = self.0.clone();
        run_until_signal(py, move |_| Ok(route(stream)?))
    }
}

/// With warnings that go to Python's.
pub fn options(token: Option<String>, pin: Option<&str>) -> Result<RemoteOptions> {
    let mut options = RemoteOptions::default();
    (options.token, options.warn) = (token, warn);
    options.trust = pin.map(str::parse).transpose()?.map_or(Trust::Server, Trust::Pinned);
    Ok(options)
}

/// A filter that makes warnings errors can't stop a call from here, so Python prints that error.
fn warn(warning: &str) {
    Python::try_attach(|py| {
        let warned =
            py.import("warnings").and_then(|warnings| warnings.call_method1("warn", (warning,)));
        warned.map_err(|error| error.write_unraisable(py, None)).ok();
    });
}
