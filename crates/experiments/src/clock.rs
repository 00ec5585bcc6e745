//! Times a backend's calls.

use std::time::Instant;

use anyhow::Result;
use hssm_core::backend::Backend;

use crate::programs::since;

/// It waits for a device at both ends, and so counts all kernels of the calls between, and no others.
pub struct Clock<'a, B> {
    backend: &'a B,
    start: Instant,
}

impl<'a, B: Backend> Clock<'a, B> {
    pub fn start(backend: &'a B) -> Result<Self> {
        backend.wait()?;
        Ok(Self { backend, start: Instant::now() })
    }

    /// In milliseconds.
    pub fn stop(self) -> Result<f64> {
        self.backend.wait()?;
        Ok(since(self.start))
    }
}
