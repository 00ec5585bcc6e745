//! What this build and this machine can run.

use clap::ValueEnum;
use serde::Serialize;

#[cfg(feature = "openfhe")]
use super::Host;
use super::{BackendName, Engine};
use crate::{Error, Result};

/// A row of `infer backends`.
#[derive(Serialize)]
pub(crate) struct Availability {
    pub backend: &'static str,
    /// As `--device` spells it.
    pub device: Option<String>,
    pub ready: bool,
    /// What it is, or why it can't run.
    pub detail: String,
}

/// Examines every backend, on each device that it might have.
pub(crate) fn survey() -> Vec<Availability> {
    let mut all = Vec::new();
    for &backend in BackendName::value_variants() {
        let devices: Result<Vec<(String, String)>> = with_host!(backend, H => Ok(H::devices()));
        let devices = devices.unwrap_or_default();
        if devices.is_empty() {
            let help = backend.to_possible_value().and_then(|value| value.get_help().cloned());
            all.push(examine(backend, None, help.unwrap_or_default().to_string()));
        }
        all.extend(devices.into_iter().map(|(id, detail)| examine(backend, Some(id), detail)));
    }
    all
}

fn examine(backend: BackendName, device: Option<String>, detail: String) -> Availability {
    let engine = Engine { device, ..Engine::new(backend) };
    let (ready, detail) = match engine.check() {
        Ok(()) => (true, detail),
        Err(Error::Core(hssm_core::Error::Backend { cause, .. })) => (false, cause.to_string()),
        Err(error) => (false, error.to_string()),
    };
    Availability { backend: backend.name(), device: engine.device, ready, detail }
}
