//! What this build and this machine can run.

use clap::ValueEnum;
use serde::Serialize;

use hssm_exchange::Error;

use super::choice::devices;
use super::name::BackendName;
use super::options::Engine;

/// A row of `infer backends`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Availability {
    /// As `--backend` spells it.
    pub backend: &'static str,
    /// As `--device` spells it.
    pub device: Option<String>,
    /// Whether it can run here.
    pub ready: bool,
    /// What it is, or why it can't run.
    pub detail: String,
}

impl Availability {
    /// Examines every backend, on each device that it might have.
    pub fn survey() -> Vec<Self> {
        let mut all = Vec::new();
        for &backend in BackendName::value_variants() {
            let devices = devices(backend);
            if devices.is_empty() {
                let help = backend.to_possible_value().and_then(|value| value.get_help().cloned());
                all.push(examine(backend, None, help.unwrap_or_default().to_string()));
            }
            all.extend(devices.into_iter().map(|(id, detail)| examine(backend, Some(id), detail)));
        }
        all
    }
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
