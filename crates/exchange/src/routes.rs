//! The JSON and the headers of the HTTP service; docs/reference/service.md describes the routes.

use std::collections::BTreeMap;

use hssm_core::plan::Contract;
use hssm_core::{Fingerprint, Schedule};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// The header that proves who opened a stream.
pub const OWNER: &str = "hssm-owner";

/// The header that carries a stream's identifier, which is its write secret. The route then has only
/// its [`stream_name`], so that no log of routes holds the secret.
pub const WRITER: &str = "hssm-writer";

/// What stands between a server's address and the name of one of its models.
pub const MODELS: &str = "/v1/models";

/// The name of a model that was given none.
pub const DEFAULT_NAME: &str = "default";

const MAX_NAME_BYTES: usize = 64;

/// The answer to `GET /v1/models`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ModelList {
    /// The first is the one that the routes with no name mean.
    pub models: Vec<ModelInfo>,
}

/// The answer to `GET /v1/model`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ModelInfo {
    /// Its name in the routes. A server of release 0.1.0 gives none.
    #[serde(default)]
    pub name: String,
    /// The model's fingerprint.
    pub model: Fingerprint,
    /// Models with the same client take one another's keys and requests. Release 0.1.0 gives none.
    #[serde(default)]
    pub client: Option<Fingerprint>,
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
    /// Whether the server takes the [`WRITER`] header, and an [`OWNER`] of the client's choice.
    #[serde(default)]
    pub stream_secrets: bool,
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
    /// Of a stream: its [`stream_name`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<Fingerprint>,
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
    /// Of a model with no files yet, whose best schedule is that of `contract`.
    pub fn new(
        name: &str,
        contract: &Contract,
        backend: &str,
        schedule: Schedule,
        max_body_bytes: usize,
    ) -> Self {
        let (backend, best_schedule) = (backend.into(), contract.schedule.to_string());
        let (name, model, client) = (name.into(), contract.model, Some(contract.client()));
        Self {
            name,
            model,
            client,
            backend,
            schedule,
            best_schedule,
            files: BTreeMap::new(),
            max_body_bytes,
            stream_secrets: true,
        }
    }
}

impl ModelList {
    /// Gathers the fields.
    pub fn new(models: Vec<ModelInfo>) -> Self {
        Self { models }
    }
}

impl Created {
    /// Gathers the fields.
    pub fn new(id: Fingerprint, owner: Option<Fingerprint>) -> Self {
        Self { id, owner, name: owner.map(|_| stream_name(id)) }
    }
}

impl Progress {
    /// Gathers the fields.
    pub fn new(steps: u64, applied: Option<bool>) -> Self {
        Self { steps, applied }
    }
}

/// The identifier of the stream that this secret owns.
pub fn stream_id(owner: Fingerprint) -> Fingerprint {
    Fingerprint::of(owner.as_bytes())
}

/// What logs and operators know a stream by. It gives no right to the stream.
pub fn stream_name(id: Fingerprint) -> Fingerprint {
    Fingerprint::of(format!("stream {id}").as_bytes())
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

/// Fails unless a model's name can be one segment of a route as it is.
pub fn check_name(name: &str) -> Result<()> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    let starts_well = name.starts_with(|first: char| first.is_ascii_alphanumeric());
    if !starts_well || name.len() > MAX_NAME_BYTES || !name.bytes().all(is_allowed) {
        return Err(Error::Usage(format!(
            "{name:?} can't name a model: a name has up to {MAX_NAME_BYTES} ASCII letters, digits, `.`, `_` and `-`, and starts with a letter or a digit"
        )));
    }
    Ok(())
}
