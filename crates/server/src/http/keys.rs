//! Clients' evaluation keys. Each is stored under the hash of its bytes, so no upload can replace another's.
//!
//! A key is stored and loaded once, however many models it serves.

use std::cmp::Reverse;
use std::sync::Arc;

use axum::http::StatusCode;
use hssm_core::Fingerprint;

use super::failure::{Answer, Failure};
use super::guard::Guard;
use super::model::Model;
use super::options::{Options, mebibytes};
use super::store::Stores;
use crate::cache::Cache;
use crate::{EvalKey, Session};

/// A stored key counts as at least this many bytes, which bounds their number.
const LEAST: usize = 1 << 20;

pub(super) struct Keys {
    stores: Arc<Stores>,
    guard: Arc<Guard>,
    /// Each with whichever model it first came for.
    pub loaded: Cache<Fingerprint, Session>,
    storage: usize,
}

impl Keys {
    pub(super) fn new(stores: Arc<Stores>, guard: Arc<Guard>, options: &Options) -> Self {
        Self {
            stores,
            guard,
            loaded: Cache::new(mebibytes(options.key_memory)),
            storage: mebibytes(options.key_storage),
        }
    }

    /// Stores a key, but only once it has proved to be an evaluation key for this model.
    pub(super) async fn add(&self, model: &Model, key: EvalKey) -> Answer<Fingerprint> {
        if key.as_bytes().len() > self.storage {
            let message = format!(
                "the key takes {} bytes, and the server stores {} in all",
                key.as_bytes().len(),
                self.storage
            );
            return Err(Failure::new(StatusCode::INSUFFICIENT_STORAGE, "storage_full", message));
        }
        let (id, _) = self.load(model, key.clone()).await?;
        let mut room = self.storage.saturating_sub(key.as_bytes().len().max(LEAST));
        model.key_store.put(&name(id), key).await?;
        let mut others = self.stores.list("keys").await?;
        others.retain(|(_, other)| other.location.as_ref() != name(id));
        others.sort_by_key(|(_, other)| Reverse(other.last_modified));
        for (store, other) in others {
            match room.checked_sub((other.size as usize).max(LEAST)) {
                Some(left) => room = left,
                None => store.delete(other.location).await?,
            }
        }
        Ok(id)
    }

    pub(super) async fn session(&self, model: &Model, id: Fingerprint) -> Answer<Session> {
        match self.loaded.get(&id) {
            Some(loaded) => self.share(model, loaded).await,
            None => self.stored(model, id).await.map(|(_, session)| session),
        }
    }

    /// A key from the store. One that has rotted there counts as missing, so that it is sent again.
    pub(super) async fn stored(
        &self,
        model: &Model,
        id: Fingerprint,
    ) -> Answer<(EvalKey, Session)> {
        let unknown = || {
            Failure::new(
                StatusCode::NOT_FOUND,
                "unknown_key",
                "the server has no such key; send it again",
            )
        };
        let key = model
            .key_store
            .get(&name(id))
            .await?
            .filter(|bytes| Fingerprint::of(bytes) == id)
            .map(EvalKey::from)
            .ok_or_else(unknown)?;
        Ok((key.clone(), self.load(model, key).await?.1))
    }

    /// Loads a key, unless it is in memory already.
    pub(super) async fn load(&self, model: &Model, key: EvalKey) -> Answer<(Fingerprint, Session)> {
        let (id, key) =
            self.guard.compute(move || Ok((Fingerprint::of(key.as_bytes()), key))).await?;
        if let Some(loaded) = self.loaded.get(&id) {
            return Ok((id, self.share(model, loaded).await?));
        }

        let server = model.server.clone();
        let session = self.guard.compute(move || server.session(&key)).await?;
        self.loaded.insert(id, session.clone(), session.key_memory());
        Ok((id, session))
    }

    /// The first use of a schedule reads the model's plan, which is too slow for the network's threads.
    async fn share(&self, model: &Model, loaded: Session) -> Answer<Session> {
        let server = model.server.clone();
        self.guard.compute(move || server.share(&loaded)).await
    }
}

fn name(id: Fingerprint) -> String {
    format!("keys/{id}")
}
