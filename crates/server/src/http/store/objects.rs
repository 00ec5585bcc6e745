//! The calls that a service makes of its store.

use std::error::Error;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use futures_util::TryStreamExt;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use object_store::{Error as StoreError, ObjectMeta, ObjectStore, ObjectStoreExt, PutMode};

use crate::http::failure::Failure;

/// The pauses between tries of a write double from the first to the longest.
const FIRST_PAUSE: Duration = Duration::from_millis(20);
pub(super) const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// A folder has no conflicts, but an object may be deleted just as it is found to exist.
const FOLDER_PATIENCE: Duration = Duration::from_secs(1);

type Result<T> = std::result::Result<T, Fault>;

/// A write that has returned is durable, and never seen in part.
#[derive(Clone)]
pub(in crate::http) struct Store {
    objects: Arc<dyn ObjectStore>,
    /// For how long a call to a bucket is tried again. A folder has none.
    patience: Option<Duration>,
}

/// What [`Store::create`] found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::http) enum Created {
    /// No object, so it wrote one.
    New,
    /// An object with the same bytes.
    Same,
    /// An object with other bytes.
    Other,
}

/// A call that failed. A write may still have taken effect.
pub(in crate::http) struct Fault {
    cause: Box<StoreError>,
    /// Whether the same call may succeed later, with nothing mended.
    is_passing: bool,
}

impl Store {
    pub(super) fn new(objects: impl ObjectStore, patience: Option<Duration>) -> Self {
        Self { objects: Arc::new(objects), patience }
    }

    /// The part of it under a folder.
    pub(super) fn within(&self, folder: &str) -> Self {
        Self::new(PrefixStore::new(self.objects.clone(), folder), self.patience)
    }

    pub(in crate::http) async fn get(&self, name: &str) -> Result<Option<Vec<u8>>> {
        match self.read(&name.into()).await {
            Ok(bytes) => Ok(bytes.map(Vec::from)),
            Err(cause) => Err(self.fault(cause)),
        }
    }

    pub(in crate::http) async fn put(
        &self,
        name: &str,
        bytes: impl AsRef<[u8]> + Send + 'static,
    ) -> Result<()> {
        let (name, bytes) = (name.into(), Bytes::from_owner(bytes));
        self.write(|| self.objects.put(&name, bytes.clone().into())).await.map(drop)
    }

    /// Writes unless the object exists. Of all who race, one wins.
    pub(in crate::http) async fn create(
        &self,
        name: &str,
        bytes: impl AsRef<[u8]> + Send + 'static,
    ) -> Result<Created> {
        let (name, bytes) = (name.into(), Bytes::from_owner(bytes));
        let attempt = || async {
            match self.objects.put_opts(&name, bytes.clone().into(), PutMode::Create.into()).await {
                // This is also how a conflict shows, so an object exists only once it has been read.
                Err(conflict @ StoreError::AlreadyExists { .. }) => match self.read(&name).await? {
                    Some(found) if found == bytes => Ok(Created::Same),
                    Some(_) => Ok(Created::Other),
                    None => Err(conflict),
                },
                written => written.map(|_| Created::New),
            }
        };
        self.write(attempt).await
    }

    pub(in crate::http) async fn delete(&self, name: impl Into<Path>) -> Result<()> {
        let name = name.into();
        self.write(|| async { unless_missing(self.objects.delete(&name).await) }).await.map(drop)
    }

    /// The objects in a folder, at any depth.
    pub(in crate::http) async fn list(&self, folder: &str) -> Result<Vec<ObjectMeta>> {
        let objects = self.objects.list(Some(&folder.into())).try_collect().await;
        objects.map_err(|cause| self.fault(cause))
    }

    /// The folders right under a folder.
    pub(super) async fn folders(&self, folder: &str) -> Result<Vec<Path>> {
        let listing = self.objects.list_with_delimiter(Some(&folder.into())).await;
        Ok(listing.map_err(|cause| self.fault(cause))?.common_prefixes)
    }

    async fn read(&self, name: &Path) -> object_store::Result<Option<Bytes>> {
        unless_missing(async { self.objects.get(name).await?.bytes().await }.await)
    }

    /// Tries a write again while another of the same object is under way. S3 answers 409 then, which
    /// `object_store` reports as `AlreadyExists`, and unlike a 5xx doesn't try again.
    async fn write<T, F>(&self, attempt: impl Fn() -> F) -> Result<T>
    where
        F: Future<Output = object_store::Result<T>>,
    {
        let (start, mut pause) = (Instant::now(), FIRST_PAUSE);
        loop {
            let is_early = || start.elapsed() < self.patience.unwrap_or(FOLDER_PATIENCE);
            match attempt().await {
                Err(StoreError::AlreadyExists { .. }) if is_early() => {}
                result => return result.map_err(|cause| self.fault(cause)),
            }
            tokio::time::sleep(pause).await;
            pause = (2 * pause).min(LONGEST_PAUSE);
        }
    }

    fn fault(&self, cause: StoreError) -> Fault {
        let is_passing = match cause {
            StoreError::AlreadyExists { .. } => true,
            // In a bucket, this is a 5xx or a broken connection. In a folder it is such as a full disk.
            StoreError::Generic { .. } => self.patience.is_some(),
            _ => false,
        };
        Fault { cause: Box::new(cause), is_passing }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let said = match &*self.cause {
            StoreError::AlreadyExists { source, .. } => format!("writes conflict: {source}"),
            other => other.to_string(),
        };
        formatter.write_str(&said)?;

        // The HTTP client keeps the root of a failure, such as "connection refused", out of its message.
        let chain = std::iter::successors(self.cause.source(), |&cause| cause.source());
        match chain.last().map(ToString::to_string) {
            Some(root) if !said.contains(&root) => write!(formatter, ": {root}"),
            _ => Ok(()),
        }
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        if fault.is_passing { Self::store_unavailable(fault) } else { Self::internal(fault) }
    }
}

fn unless_missing<T>(result: object_store::Result<T>) -> object_store::Result<Option<T>> {
    match result {
        Err(StoreError::NotFound { .. }) => Ok(None),
        other => other.map(Some),
    }
}
