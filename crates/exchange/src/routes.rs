//! The JSON and the headers of the HTTP service; docs/serving.md describes the routes.

use std::collections::BTreeMap;

use hssm_core::{Fingerprint, Schedule};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// The header that proves who opened a stream.
pub const OWNER: &str = "hssm-owner";

/// The answer to `GET /v1/model`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ModelInfo {
    /// The model's fingerprint.
    pub model: Fingerprint,
    /// The backend that evaluates it.
    pub backend: String,
    /// A schedule to make keys for, among those that every client knows.
    pub schedule: Schedule,
    /// The name of the fastest schedule that the server runs, for the clients that know it.
    #[serde(default)]
    pub best_schedule: String,
    /// The fingerprint of each file of the client's bundle.
    pub files: BTreeMap<String, Fingerprint>,
    /// The largest request.
    pub max_body_bytes: usize,
}

/// The answer to a new key or stream.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Created {
    /// Its name in later routes.
    pub id: Fingerprint,
    /// Of a stream: the secret that deletes it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub owner: Option<Fingerprint>,
}

/// How far a stream has come.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Progress {
    /// The steps that are durable.
    pub steps: u64,
    /// Of a step: whether it was new.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub applied: Option<bool>,
}

impl ModelInfo {
    /// Of a server with no files yet, whose best schedule is `schedule`.
    pub fn new(
        model: Fingerprint,
        backend: &str,
        schedule: Schedule,
        max_body_bytes: usize,
    ) -> Self {
        let (backend, best_schedule) = (backend.into(), schedule.to_string());
        Self { model, backend, schedule, best_schedule, files: BTreeMap::new(), max_body_bytes }
    }
}

impl Created {
    /// Gathers the fields.
    pub fn new(id: Fingerprint, owner: Option<Fingerprint>) -> Self {
        Self { id, owner }
    }
}

impl Progress {
    /// Gathers the fields.
    pub fn new(steps: u64, applied: Option<bool>) -> Self {
        Self { steps, applied }
    }
}

/// Fails unless a bearer token would pass through a header unchanged.
pub fn check_token(token: &str) -> Result<()> {
    if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(Error::Usage(
            "a token is one or more visible ASCII characters, with no space".into(),
        ));
    }
    Ok(())
}
