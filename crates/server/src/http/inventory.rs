//! The streams in a store, for operators and for expiry. No model or key is needed to list or remove one.

use std::time::{Duration, SystemTime};

use hssm_core::Fingerprint;
use hssm_exchange::routes::stream_name;
use hssm_exchange::{Error, Result, opaque_debug};
use serde::Serialize;

use super::failure::{Answer, Failure};
use super::options::Options;
use super::store::{Store, Stores};

/// The folder with each stream's copy of its key. A stream exists for as long as that copy does.
pub(super) const STREAM_KEYS: &str = "stream-keys";

/// The streams of all models in a store. Servers may be running on it.
pub struct Inventory(Stores);

/// What a store holds of one stream.
#[derive(Clone, Serialize)]
#[non_exhaustive]
pub struct StoredStream {
    /// As in routes and logs. It gives no right to the stream.
    pub name: Fingerprint,
    /// The fingerprint of its model.
    pub model: Fingerprint,
    /// The steps that it has taken.
    pub steps: u64,
    /// The bytes of its key, log and snapshots.
    pub bytes: u64,
    /// The time since its last step, or since it was opened.
    pub idle_seconds: u64,
    #[serde(skip)]
    id: Fingerprint,
}

opaque_debug!(Inventory, StoredStream);

impl Inventory {
    /// Opens the store that [`Options::store`] names. It needs a Tokio runtime.
    pub async fn open(location: Option<&str>) -> Result<Self> {
        let options = Options { store: location.map(Into::into), ..Options::default() };
        Stores::existing(&options).await.map(Self)
    }

    /// Its streams, the longest idle first.
    pub async fn list(&self) -> Result<Vec<StoredStream>> {
        list(&self.0).await.map_err(unusable)
    }

    /// Removes a stream for every replica. Its state is lost.
    pub async fn remove(&self, stream: &StoredStream) -> Result<()> {
        let Some(store) = self.0.get(stream.model) else { return Ok(()) };
        remove(store, stream.id).await.map_err(unusable)
    }
}

impl StoredStream {
    /// Whether this is its name, or the identifier that a client has of it.
    #[doc(hidden)]
    pub fn is_called(&self, name: Fingerprint) -> bool {
        name == self.name || name == self.id
    }
}

/// Removes the streams that have been idle for this long.
pub(super) async fn expire(stores: &Stores, after: Duration) -> Answer<()> {
    for StoredStream { model, id, idle_seconds, .. } in list(stores).await? {
        if let Some(store) = stores.get(model).filter(|_| idle_seconds >= after.as_secs()) {
            remove(store, id).await?;
        }
    }
    Ok(())
}

pub(super) async fn remove(store: &Store, id: Fingerprint) -> Answer<()> {
    // Without its key the stream is gone for every replica, whatever else a crash leaves.
    store.delete(key_name(id)).await?;
    for object in store.list(&format!("streams/{id}")).await? {
        store.delete(object.location).await?;
    }
    Ok(())
}

pub(super) fn key_name(id: Fingerprint) -> String {
    format!("{STREAM_KEYS}/{id}")
}

async fn list(stores: &Stores) -> Answer<Vec<StoredStream>> {
    let mut streams = Vec::new();
    for (model, store) in stores.iter() {
        for key in store.list(STREAM_KEYS).await? {
            let Some(Ok(id)) = key.location.filename().map(str::parse) else { continue };
            let log = store.list(&format!("streams/{id}")).await?;
            let numbers = log.iter().filter_map(|object| object.location.filename()?.parse().ok());
            let written =
                log.iter().map(|object| object.last_modified).fold(key.last_modified, Ord::max);
            streams.push(StoredStream {
                name: stream_name(id),
                model,
                steps: numbers.max().unwrap_or(0),
                bytes: key.size + log.iter().map(|object| object.size).sum::<u64>(),
                idle_seconds: SystemTime::from(written).elapsed().unwrap_or_default().as_secs(),
                id,
            });
        }
    }
    streams.sort_by_key(|stream| (std::cmp::Reverse(stream.idle_seconds), *stream.name.as_bytes()));
    Ok(streams)
}

/// The cause has gone to standard error.
fn unusable(_: Failure) -> Error {
    Error::Unavailable("the store could not be read or changed".into())
}
