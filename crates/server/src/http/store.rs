//! What replicas share, in a folder or a bucket: keys under their client, and streams under their model.

use std::collections::hash_map::{Entry, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::TryStreamExt;
use hssm_core::Fingerprint;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use object_store::{Error as StoreError, ObjectMeta, ObjectStore, ObjectStoreExt, PutMode};

use super::failure::Answer;
use crate::{Error, Result};

/// A write that has returned is durable, and never seen in part.
#[derive(Clone)]
pub(super) struct Store(Arc<dyn ObjectStore>);

/// The stores of a service, by the client or the model that owns each. Limits hold for all together.
#[derive(Default)]
pub(super) struct Stores(HashMap<Fingerprint, Store>);

impl Stores {
    /// The store of `owner`, which is opened if it is new.
    pub(super) async fn open(
        &mut self,
        location: Option<&str>,
        owner: Fingerprint,
    ) -> Result<Store> {
        Ok(match self.0.entry(owner) {
            Entry::Occupied(store) => store.get().clone(),
            Entry::Vacant(place) => place.insert(Store::open(location, owner).await?).clone(),
        })
    }

    /// The objects in this folder of every store.
    pub(super) async fn list(&self, folder: &str) -> Answer<Vec<(&Store, ObjectMeta)>> {
        let mut all = Vec::new();
        for store in self.0.values() {
            all.extend(store.list(folder).await?.into_iter().map(|object| (store, object)));
        }
        Ok(all)
    }
}

impl Store {
    async fn open(location: Option<&str>, owner: Fingerprint) -> Result<Self> {
        let default = || Some(dirs::data_local_dir()?.join("hssm/server"));
        let store = match location.and_then(|url| url.split_once("://")) {
            Some(("s3", bucket)) => Self::bucket(bucket, owner),
            Some((scheme, _)) => {
                Err(format!("it is a folder or s3://…, and not {scheme}://…").into())
            }
            None => Self::folder(location.map(PathBuf::from).or_else(default), owner),
        };
        let failed = |cause: &dyn std::fmt::Display| {
            Error::Serve(format!("the store is unusable: {cause}; name another with --store"))
        };
        let store = store.map_err(|cause| failed(&cause))?;
        // Streams rest on a write that fails if the object exists.
        store.0.put(&"probe".into(), Bytes::new().into()).await.map_err(|cause| failed(&cause))?;
        match store.create("probe", Bytes::new()).await {
            Ok(false) => Ok(store),
            _ => Err(failed(&"it does not honour conditional writes")),
        }
    }

    fn folder(
        path: Option<PathBuf>,
        owner: Fingerprint,
    ) -> Result<Self, Box<dyn std::error::Error + Send + Sync>> {
        let path = path.ok_or("there is no home folder")?;
        std::fs::create_dir_all(&path).map_err(|cause| format!("{}: {cause}", path.display()))?;
        let folder =
            LocalFileSystem::new_with_prefix(path)?.with_fsync(true).with_automatic_cleanup(true);
        Ok(Self(Arc::new(PrefixStore::new(folder, format!("v1/{owner}")))))
    }

    #[cfg(feature = "s3")]
    fn bucket(
        location: &str,
        owner: Fingerprint,
    ) -> Result<Self, Box<dyn std::error::Error + Send + Sync>> {
        let (bucket, prefix) = location.split_once('/').unwrap_or((location, ""));
        let bucket =
            object_store::aws::AmazonS3Builder::from_env().with_bucket_name(bucket).build()?;
        Ok(Self(Arc::new(PrefixStore::new(bucket, format!("{prefix}/v1/{owner}")))))
    }

    #[cfg(not(feature = "s3"))]
    fn bucket(_: &str, _: Fingerprint) -> Result<Self, Box<dyn std::error::Error + Send + Sync>> {
        Err("S3 needs a build with `--features s3`".into())
    }

    pub(super) async fn get(&self, name: &str) -> Answer<Option<Vec<u8>>> {
        unless_missing(async { self.0.get(&name.into()).await?.bytes().await.map(Vec::from) }.await)
    }

    pub(super) async fn put(
        &self,
        name: &str,
        bytes: impl AsRef<[u8]> + Send + 'static,
    ) -> Answer<()> {
        Ok(self.0.put(&name.into(), Bytes::from_owner(bytes).into()).await.map(drop)?)
    }

    /// Writes unless the object exists, and tells whether it did. Of all who race, one wins.
    pub(super) async fn create(
        &self,
        name: &str,
        bytes: impl AsRef<[u8]> + Send + 'static,
    ) -> Answer<bool> {
        match self
            .0
            .put_opts(&name.into(), Bytes::from_owner(bytes).into(), PutMode::Create.into())
            .await
        {
            Err(StoreError::AlreadyExists { .. }) => Ok(false),
            other => Ok(other.map(|_| true)?),
        }
    }

    pub(super) async fn list(&self, folder: &str) -> Answer<Vec<ObjectMeta>> {
        Ok(self.0.list(Some(&folder.into())).try_collect().await?)
    }

    pub(super) async fn delete(&self, name: impl Into<Path>) -> Answer<()> {
        unless_missing(self.0.delete(&name.into()).await).map(drop)
    }
}

fn unless_missing<T>(result: object_store::Result<T>) -> Answer<Option<T>> {
    match result {
        Err(StoreError::NotFound { .. }) => Ok(None),
        other => Ok(Some(other?)),
    }
}
