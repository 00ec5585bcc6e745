//! Clients' evaluation keys. Each is stored under the hash of its bytes, so no upload can replace another's.

use std::cmp::Reverse;
use std::sync::Arc;

use axum::http::StatusCode;
use hssm_core::Fingerprint;

use super::failure::{Answer, Failure};
use super::guard::Guard;
use super::options::{Options, mebibytes};
use super::store::Store;
use crate::cache::Cache;
use crate::{EvalKey, Server, Session};

/// A stored key counts as at least this many bytes, which bounds their number.
const LEAST: usize = 1 << 20;

pub(super) struct Keys {
    server: Arc<Server>,
    store: Store,
    guard: Arc<Guard>,
    pub loaded: Cache<Fingerprint, Session>,
    storage: usize,
}

impl Keys {
    pub(super) fn new(
        server: Arc<Server>,
        store: Store,
        guard: Arc<Guard>,
        options: &Options,
    ) -> Self {
        Self {
            server,
            store,
            guard,
            loaded: Cache::new(mebibytes(options.key_memory)),
            storage: mebibytes(options.key_storage),
        }
    }

    /// Stores a key, but only once it has proved to be an evaluation key for this model.
    pub(super) async fn add(&self, key: EvalKey) -> Answer<Fingerprint> {
        if key.as_bytes().len() > self.storage {
            let message = format!(
                "the key takes {} bytes, and the server stores {} in all",
                key.as_bytes().len(),
                self.storage
            );
            return Err(Failure::new(StatusCode::INSUFFICIENT_STORAGE, "storage_full", message));
        }
        let (id, _) = self.load(key.clone()).await?;
        let mut room = self.storage.saturating_sub(key.as_bytes().len().max(LEAST));
        self.store.put(&name(id), key).await?;
        let mut others = self.store.list("keys").await?;
        others.retain(|other| other.location.as_ref() != name(id));
        others.sort_by_key(|other| Reverse(other.last_modified));
        for other in others {
            match room.checked_sub((other.size as usize).max(LEAST)) {
                Some(left) => room = left,
                None => self.store.delete(other.location).await?,
            }
        }
        Ok(id)
    }

    pub(super) async fn session(&self, id: Fingerprint) -> Answer<Session> {
        match self.loaded.get(&id) {
            Some(session) => Ok(session),
            None => self.stored(id).await.map(|(_, session)| session),
        }
    }

    /// A key from the store. One that has rotted there counts as missing, so that it is sent again.
    pub(super) async fn stored(&self, id: Fingerprint) -> Answer<(EvalKey, Session)> {
        let unknown = || {
            Failure::new(
                StatusCode::NOT_FOUND,
                "unknown_key",
                "the server has no such key; send it again",
            )
        };
        let key = self
            .store
            .get(&name(id))
            .await?
            .filter(|bytes| Fingerprint::of(bytes) == id)
            .map(EvalKey::from)
            .ok_or_else(unknown)?;
        Ok((key.clone(), self.load(key).await?.1))
    }

    pub(super) async fn load(&self, key: EvalKey) -> Answer<(Fingerprint, Session)> {
        let server = self.server.clone();
        let (id, session) = self
            .guard
            .compute(move || Ok((Fingerprint::of(key.as_bytes()), server.session(&key)?)))
            .await?;
        self.loaded.insert(id, session.clone(), session.key_memory());
        Ok((id, session))
    }
}

fn name(id: Fingerprint) -> String {
    format!("keys/{id}")
}
