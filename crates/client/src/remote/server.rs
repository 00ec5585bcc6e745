//! A server, as a client sees it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use hssm_core::plan::Contracts;
use hssm_core::{Fingerprint, Schedule, files, wire};
use hssm_features::Encoder;
use ureq::http::Method;

use hssm_exchange::routes::{ModelInfo, ModelList};
use hssm_exchange::{Bundle, Error, EvalKey, Reply, Request, Result, opaque_debug};

use super::link::{JSON_LIMIT, Link};

/// How often a key is sent to a server that keeps evicting it.
const KEY_ATTEMPTS: usize = 3;

/// A server, with the bundle of one of its models. Nothing that it says is trusted to be secure.
#[derive(Clone)]
pub struct Remote {
    pub(super) link: Link,
    pub(super) info: ModelInfo,
    bundle: Bundle,
    schedule: Schedule,
    cache: Option<PathBuf>,
}

opaque_debug!(Remote);

impl Remote {
    /// Asks for the model, and fetches those files of its bundle that the user's cache lacks.
    ///
    /// An address that ends in `/v1/models/NAME` means that model, and any other the server's first.
    pub fn connect(url: &str, token: Option<&str>) -> Result<Self> {
        Self::connect_with_cache(
            url,
            token,
            dirs::cache_dir().map(|cache| cache.join("hssm/bundles")).as_deref(),
        )
    }

    /// As [`Self::connect`], with the cache in another folder or nowhere.
    pub fn connect_with_cache(
        url: &str,
        token: Option<&str>,
        cache: Option<&Path>,
    ) -> Result<Self> {
        Self::open(Link::new(url, token)?, cache)
    }

    /// The names of the server's models.
    pub fn model_names(&self) -> Result<Vec<String>> {
        let list: ModelList = self.link.to_model(None)?.json(Method::GET, "models", &[])?;
        Ok(list.models.into_iter().map(|model| model.name).collect())
    }

    /// Another model of the same server. If it has the same client, it needs no new key and no upload.
    pub fn model(&self, name: &str) -> Result<Self> {
        Self::open(self.link.to_model(Some(name))?, self.cache.as_deref())
    }

    fn open(link: Link, cache: Option<&Path>) -> Result<Self> {
        let info: ModelInfo = link.json(Method::GET, "model", &[])?;
        let mut files = BTreeMap::new();
        for &name in Encoder::FILES.iter().chain(&[Contracts::FILE]) {
            if let Some(&hash) = info.files.get(name) {
                files.insert(
                    name,
                    fetch(&link, name, hash, cache.map(|cache| cache.join(hash.to_string())))?,
                );
            }
        }
        let bundle = Bundle::from_files(|name| files.get(name).cloned())?;

        let best = bundle.contracts().best(info.schedule);
        let schedule = if best.to_string() == info.best_schedule { best } else { info.schedule };
        bundle.contracts().get(schedule)?;
        Ok(Self { link, info, bundle, schedule, cache: cache.map(PathBuf::from) })
    }

    /// The client's half of the server's model.
    pub fn bundle(&self) -> &Bundle {
        &self.bundle
    }

    /// The schedule that the server's backend wants keys for.
    pub fn schedule(&self) -> Schedule {
        self.schedule
    }

    /// The name of the server's backend, by its own word.
    pub fn backend(&self) -> &str {
        &self.info.backend
    }

    /// Has the server evaluate a request. The key is sent only if the server lacks it.
    pub fn evaluate(&self, key: &EvalKey, request: &Request) -> Result<Reply> {
        self.evaluate_counting(key, request, &mut 0)
    }

    pub(super) fn evaluate_counting(
        &self,
        key: &EvalKey,
        request: &Request,
        sent: &mut usize,
    ) -> Result<Reply> {
        let evaluate = |id: Fingerprint| {
            self.link.call(
                Method::POST,
                &format!("keys/{id}/evaluate"),
                request.as_bytes(),
                wire::MAX_BYTES,
            )
        };
        Ok(self.with_key(key, sent, evaluate)?.into())
    }

    /// A crowded store may evict a key again before it is used, so it may be sent again.
    pub(super) fn with_key<T>(
        &self,
        key: &EvalKey,
        sent: &mut usize,
        call: impl Fn(Fingerprint) -> Result<T>,
    ) -> Result<T> {
        let id = Fingerprint::of(key.as_bytes());
        for _ in 0..KEY_ATTEMPTS {
            match call(id) {
                Err(Error::Refused { code, .. }) if code == "unknown_key" => {
                    self.link.call(Method::POST, "keys", key.as_bytes(), JSON_LIMIT)?
                }
                other => return other,
            };
            *sent += key.as_bytes().len();
        }
        call(id)
    }
}

/// A file of the bundle, which the cache names by its hash.
fn fetch(link: &Link, name: &str, hash: Fingerprint, cached: Option<PathBuf>) -> Result<Vec<u8>> {
    let kept = cached.as_ref().and_then(|path| files::read(path, Encoder::MAX_FILE_BYTES).ok());
    if let Some(bytes) = kept.filter(|bytes| Fingerprint::of(bytes) == hash) {
        return Ok(bytes);
    }
    let bytes =
        link.call(Method::GET, &format!("model/files/{name}"), &[], Encoder::MAX_FILE_BYTES)?;
    if Fingerprint::of(&bytes) != hash {
        return Err(Error::Protocol(format!("{name} does not have the hash that it announced")));
    }
    // A cache that can't be written only costs another download.
    let _ = cached.map(|path| files::write(&path, &bytes));
    Ok(bytes)
}
