//! The store of a site: a folder, or part of a bucket under scripts/check-s3.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use futures_util::TryStreamExt;
use object_store::local::LocalFileSystem;
use object_store::{ObjectStore, ObjectStoreExt};

use crate::Site;
use crate::proxy::Proxy;

/// The address of an S3 server on loopback. If it is set, every site has its store there.
const SERVER: &str = "HSSM_TEST_S3";
/// What scripts/check-s3 sets that server up with.
const BUCKET: &str = "hssm-test";
pub const KEYS: [(&str, &str); 2] =
    [("AWS_ACCESS_KEY_ID", "made-up-id"), ("AWS_SECRET_ACCESS_KEY", "made-up-secret")];

pub enum Store {
    Folder(PathBuf),
    Bucket { prefix: String, proxy: Proxy },
}

impl Store {
    pub fn new(site: &Path) -> Self {
        let Ok(server) = std::env::var(SERVER) else { return Self::Folder(site.join("store")) };
        let prefix = format!("site{}", site.file_name().unwrap().display());
        Self::Bucket { prefix, proxy: Proxy::new(server) }
    }

    pub fn is_bucket(&self) -> bool {
        matches!(self, Self::Bucket { .. })
    }

    /// The value of `--store`, for a command that runs in the site's folder.
    pub fn location(&self) -> String {
        match self {
            Self::Folder(_) => "store".into(),
            Self::Bucket { prefix, .. } => format!("s3://{BUCKET}/{prefix}"),
        }
    }

    /// The variables that lead a command to it. Whatever asks for a machine's role stays on loopback too.
    pub fn variables(&self) -> Vec<(&str, &str)> {
        let Self::Bucket { proxy, .. } = self else { return Vec::new() };
        let addresses = ["AWS_ENDPOINT_URL", "AWS_METADATA_ENDPOINT"];
        addresses.map(|name| (name, proxy.url.as_str())).into_iter().chain(KEYS).collect()
    }

    /// The objects under a folder.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let objects: Vec<_> = wait(self.open().list(Some(&folder.into())).try_collect()).unwrap();
        objects.iter().map(|object| object.location.to_string()).collect()
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        wait(self.open().put(&name.into(), bytes.to_vec().into())).unwrap();
    }

    /// Dates each object back by an hour or more whose name has this part.
    pub fn age(&self, part: &str) {
        for name in self.names("v1").into_iter().filter(|name| name.contains(part)) {
            match self {
                Self::Bucket { proxy, .. } => proxy.age(name),
                Self::Folder(folder) => {
                    let file = File::options().write(true).open(folder.join(name)).unwrap();
                    file.set_modified(SystemTime::now() - Duration::from_secs(3600)).unwrap();
                }
            }
        }
    }

    fn open(&self) -> Box<dyn ObjectStore> {
        match self {
            Self::Folder(folder) => {
                fs::create_dir_all(folder).unwrap();
                Box::new(LocalFileSystem::new_with_prefix(folder).unwrap())
            }
            #[cfg(feature = "s3")]
            Self::Bucket { prefix, proxy } => {
                let bucket = object_store::aws::AmazonS3Builder::new()
                    .with_endpoint(format!("http://{}", proxy.server))
                    .with_allow_http(true)
                    .with_bucket_name(BUCKET)
                    .with_access_key_id(KEYS[0].1)
                    .with_secret_access_key(KEYS[1].1);
                Box::new(object_store::prefix::PrefixStore::new(bucket.build().unwrap(), &**prefix))
            }
            #[cfg(not(feature = "s3"))]
            Self::Bucket { .. } => panic!("{SERVER} needs `--features s3`"),
        }
    }
}

fn wait<T>(work: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(work)
}

#[test]
fn replicas_that_start_at_once_probe_the_store_and_leave_one_object() {
    let site = Site::new();
    std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(|| site.serve(""))));
    let kept = format!("v1/{}/probes/kept", site.model.fingerprint());
    assert_eq!(site.store.names("v1"), [kept]);
}

#[test]
fn a_folder_that_fails_the_probe_is_refused_with_the_cause() {
    let site = Site::new();
    site.write(&format!("blocked/v1/{}/probes", site.model.fingerprint()), "a file");
    let serve = "serve --model model --listen 127.0.0.1:0 --store blocked";
    site.fails(serve, 1, "the store is unusable: cannot write");
    site.fails(serve, 1, "Not a directory");
}
