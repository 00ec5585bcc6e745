//! What replicas share, in a folder or a bucket: keys under their client, and streams under their model.

#[cfg(feature = "s3")]
mod bucket;
mod objects;
mod probe;

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::Duration;

use hssm_core::Fingerprint;
use object_store::ObjectMeta;
use object_store::local::LocalFileSystem;

pub(super) use self::objects::{Created, Store};
use super::failure::Answer;
use super::options::Options;
use crate::{Error, Result};

/// The folder of this layout, which has a folder for each client and each model.
const ROOT: &str = "v1";

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// The stores of a service, by the client or the model that owns each. Limits hold for all together.
#[derive(Default)]
pub(super) struct Stores {
    /// The whole location, once it is in use.
    root: Option<Store>,
    owned: HashMap<Fingerprint, Store>,
}

impl Stores {
    /// The store of `owner`, which is opened and probed if it is new.
    pub(super) async fn open(&mut self, options: &Options, owner: Fingerprint) -> Result<Store> {
        if let Some(store) = self.get(owner) {
            return Ok(store.clone());
        }
        let root = match &self.root {
            Some(root) => root,
            None => self.root.insert(root(options, true)?),
        };
        let store = root.within(&format!("{ROOT}/{owner}"));
        probe::run(&store).await.map_err(unusable)?;
        self.owned.insert(owner, store.clone());
        Ok(store)
    }

    /// The stores of all who have used a location. It writes nothing.
    pub(super) async fn existing(options: &Options) -> Result<Self> {
        let root = root(options, false)?;
        let folders = root.folders(ROOT).await.map_err(unusable)?;
        let owners = folders.iter().filter_map(|folder| folder.filename()?.parse().ok());
        let owned = owners.map(|owner| (owner, root.within(&format!("{ROOT}/{owner}")))).collect();
        Ok(Self { root: Some(root), owned })
    }

    pub(super) fn get(&self, owner: Fingerprint) -> Option<&Store> {
        self.owned.get(&owner)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Fingerprint, &Store)> {
        self.owned.iter().map(|(&owner, store)| (owner, store))
    }

    /// The objects in this folder of every store.
    pub(super) async fn list(&self, folder: &str) -> Answer<Vec<(&Store, ObjectMeta)>> {
        let mut all = Vec::new();
        for store in self.owned.values() {
            all.extend(store.list(folder).await?.into_iter().map(|object| (store, object)));
        }
        Ok(all)
    }
}

/// All that is at the location of `--store`. With `create`, a folder is made if it is missing.
fn root(options: &Options, create: bool) -> Result<Store> {
    let location = options.store.as_deref();
    let default = || Some(dirs::data_local_dir()?.join("hssm/server"));
    let store = match location.and_then(|url| url.split_once("://")) {
        Some(("s3", place)) => s3(place, Duration::from_secs(options.timeout)),
        Some((scheme, _)) => Err(format!("it is a folder or s3://…, and not {scheme}://…").into()),
        None => folder(location.map(PathBuf::from).or_else(default), create),
    };
    store.map_err(unusable)
}

fn folder(path: Option<PathBuf>, create: bool) -> Result<Store, Cause> {
    let path = path.ok_or("there is no home folder")?;
    let found = if create { std::fs::create_dir_all(&path) } else { path.read_dir().map(drop) };
    found.map_err(|cause| format!("{}: {cause}", path.display()))?;
    let folder = LocalFileSystem::new_with_prefix(path)?;
    Ok(Store::new(folder.with_fsync(true).with_automatic_cleanup(true), None))
}

/// `place` is `BUCKET` or `BUCKET/PREFIX`.
#[cfg(feature = "s3")]
fn s3(place: &str, timeout: Duration) -> Result<Store, Cause> {
    let (name, prefix) = place.split_once('/').unwrap_or((place, ""));
    Ok(bucket::open(name, timeout)?.within(prefix))
}

#[cfg(not(feature = "s3"))]
fn s3(_: &str, _: Duration) -> Result<Store, Cause> {
    Err("S3 needs a build with `--features s3`".into())
}

fn unusable(cause: impl std::fmt::Display) -> Error {
    Error::Serve(format!("the store is unusable: {cause}; mend that, or name another with --store"))
}
