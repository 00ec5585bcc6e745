//! Examples on their way in.

use std::sync::Arc;

use hssm_features::{Example, Samples};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::{Failure, Result};

/// Texts, or numeric sequences of one width.
#[pyclass(frozen, module = "hssm._native")]
pub struct Inputs(pub Arc<[Example]>);

#[pymethods]
impl Inputs {
    #[staticmethod]
    fn texts(texts: Vec<String>) -> Self {
        Self(texts.into_iter().map(Example::Text).collect())
    }

    /// Each example is its steps one after another, as little-endian 32-bit floats.
    #[staticmethod]
    fn samples(channels: usize, examples: Vec<PyBackedBytes>) -> Result<Self> {
        let example = |(at, bytes): (usize, &PyBackedBytes)| {
            let values = bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value));
            let samples = Samples::new(channels, values.collect());
            samples
                .map(Example::from)
                .map_err(|cause| Failure::input(format!("example {}: {cause}", at + 1)))
        };
        Ok(Self(examples.iter().enumerate().map(example).collect::<Result<_>>()?))
    }
}
