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

/// The folder of this layout, which has a folder for each client and each model.
const ROOT: &str = "v1";

type Cause = Box<dyn std::error::Error + Send + Sync>;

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

    /// The stores of all who have used a location. It writes nothing.
    pub(super) async fn existing(location: Option<&str>) -> Result<Self> {
        let Store(root) = Store::root(location, false)?;
        let folders = root.list_with_delimiter(Some(&ROOT.into())).await.map_err(unusable)?;
        let owners =
            folders.common_prefixes.iter().filter_map(|folder| folder.filename()?.parse().ok());
        Ok(Self(owners.map(|owner| (owner, Store::of(root.clone(), owner))).collect()))
    }

    pub(super) fn get(&self, owner: Fingerprint) -> Option<&Store> {
        self.0.get(&owner)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Fingerprint, &Store)> {
        self.0.iter().map(|(&owner, store)| (owner, store))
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
        let store = Self::of(Self::root(location, true)?.0, owner);
        // Streams rest on a write that fails if the object exists.
        store.0.put(&"probe".into(), Bytes::new().into()).await.map_err(unusable)?;
        match store.create("probe", Bytes::new()).await {
            Ok(false) => Ok(store),
            _ => Err(unusable("it does not honour conditional writes")),
        }
    }

    fn of(root: Arc<dyn ObjectStore>, owner: Fingerprint) -> Self {
        Self(Arc::new(PrefixStore::new(root, format!("{ROOT}/{owner}"))))
    }

    /// All that is at a location. With `create`, a folder is made if it is missing.
    fn root(location: Option<&str>, create: bool) -> Result<Self> {
        let default = || Some(dirs::data_local_dir()?.join("hssm/server"));
        let store = match location.and_then(|url| url.split_once("://")) {
            Some(("s3", bucket)) => Self::bucket(bucket),
            Some((scheme, _)) => {
                Err(format!("it is a folder or s3://…, and not {scheme}://…").into())
            }
            None => Self::folder(location.map(PathBuf::from).or_else(default), create),
        };
        store.map_err(unusable)
    }

    fn folder(path: Option<PathBuf>, create: bool) -> Result<Self, Cause> {
        let path = path.ok_or("there is no home folder")?;
        let found = if create { std::fs::create_dir_all(&path) } else { path.read_dir().map(drop) };
        found.map_err(|cause| format!("{}: {cause}", path.display()))?;
        let folder = LocalFileSystem::new_with_prefix(path)?;
        Ok(Self(Arc::new(folder.with_fsync(true).with_automatic_cleanup(true))))
    }

    #[cfg(feature = "s3")]
    fn bucket(location: &str) -> Result<Self, Cause> {
        let (bucket, prefix) = location.split_once('/').unwrap_or((location, ""));
        let bucket =
            object_store::aws::AmazonS3Builder::from_env().with_bucket_name(bucket).build()?;
        Ok(Self(Arc::new(PrefixStore::new(bucket, prefix))))
    }

    #[cfg(not(feature = "s3"))]
    fn bucket(_: &str) -> Result<Self, Cause> {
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

fn unusable(cause: impl std::fmt::Display) -> Error {
    Error::Serve(format!("the store is unusable: {cause}; name another with --store"))
}

fn unless_missing<T>(result: object_store::Result<T>) -> Answer<Option<T>> {
    match result {
        Err(StoreError::NotFound { .. }) => Ok(None),
        other => Ok(Some(other?)),
    }
}
