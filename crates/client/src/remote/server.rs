//! A server, as a client sees it.

use std::path::Path;

use hssm_core::Schedule;
use hssm_exchange::routes::{ModelInfo, ModelList};
use hssm_exchange::{Bundle, BundleFiles, EvalKey, Reply, Request, Result, opaque_debug};
use ureq::http::Method;

use super::fetch;
use super::link::Link;
use super::options::{RemoteOptions, Trust};
use super::peer::{Peer, link_to};
use crate::protocol::{Offer, check_own, limits};

/// A server, with the bundle of one of its models. Nothing that it says is trusted to be secure.
///
/// So that a server can't use up a client's memory or disk, the client takes only so much:
///
/// | what | at most |
/// | --- | --- |
/// | `plan.json`, `encoder.json`, `tokenizer.json` | 1, 16 and 64 MiB |
/// | `table.safetensors` | 1,048,576 rows of the plan's width at 16 bits, and 1 GiB |
/// | a reply or a readout | the size that the plan allows for its request |
/// | an evaluation key that it has to make | 1 GiB, unless the bundle is pinned or its own |
/// | the cache, which takes a bundle only after all checks | 512 MiB and 512 files; those used longest ago go |
///
/// A larger bundle works as [`Trust::Own`].
#[derive(Clone)]
pub struct Remote {
    pub(super) link: Link,
    pub(super) offer: Offer,
    pub(super) options: RemoteOptions,
}

opaque_debug!(Remote);

impl Remote {
    /// Asks for the model, and fetches those files of its bundle that the user's cache lacks.
    ///
    /// An address that ends in `/v1/models/NAME` means that model, and any other the server's first.
    pub fn connect(url: &str, token: Option<&str>) -> Result<Self> {
        Self::connect_with(
            url,
            RemoteOptions { token: token.map(String::from), ..Default::default() },
        )
    }

    /// As [`Self::connect`], with the cache and the record of known servers in another folder, or nowhere.
    pub fn connect_with_cache(
        url: &str,
        token: Option<&str>,
        cache: Option<&Path>,
    ) -> Result<Self> {
        let (token, cache) = (token.map(String::from), cache.map(Path::to_path_buf));
        let known_servers = cache.clone();
        Self::connect_with(url, RemoteOptions { token, cache, known_servers, ..Default::default() })
    }

    /// As [`Self::connect`], with a pin, a bundle of your own or padding.
    pub fn connect_with(url: &str, options: RemoteOptions) -> Result<Self> {
        Self::open(link_to(url, &options)?, options)
    }

    /// The names of the server's models.
    pub fn model_names(&self) -> Result<Vec<String>> {
        let list: ModelList = self.link.to_model(None)?.json(Method::GET, "models", &[])?;
        Ok(list.models.into_iter().map(|model| model.name).collect())
    }

    /// Another model of the same server. If it has the same client, it needs no new key and no upload.
    pub fn model(&self, name: &str) -> Result<Self> {
        Self::open(self.link.to_model(Some(name))?, self.options.clone())
    }

    fn open(link: Link, options: RemoteOptions) -> Result<Self> {
        let info: ModelInfo = link.json(Method::GET, "model", &[])?;
        let bundle = match &options.trust {
            Trust::Own(bundle) => check_own(bundle.contracts(), &info).map(|()| bundle.clone())?,
            _ => fetch::bundle(&link, &info, &options, BundleFiles::parse)?,
        };
        Ok(Self { link, offer: Offer::new(info, bundle, options.warn)?, options })
    }

    /// The client's half of the server's model.
    pub fn bundle(&self) -> &Bundle {
        &self.offer.bundle
    }

    /// The schedule that the server's backend wants keys for.
    pub fn schedule(&self) -> Schedule {
        self.offer.schedule
    }

    /// The name of the server's backend, by its own word.
    pub fn backend(&self) -> &str {
        &self.offer.info.backend
    }

    /// Has the server evaluate a request. The key is sent only if the server lacks it.
    pub fn evaluate(&self, key: &EvalKey, request: &Request) -> Result<Reply> {
        let limit = limits::reply_to(self.bundle().contracts(), request.as_bytes());
        self.peer().evaluate(key, request, limit, &mut 0)
    }

    pub(super) fn warn(&self, warning: &str) {
        (self.options.warn)(warning);
    }

    pub(super) fn peer(&self) -> Peer<'_> {
        let Self { link, offer, options } = self;
        let is_trusted = !matches!(options.trust, Trust::Server);
        Peer { link, info: &offer.info, contracts: offer.bundle.contracts(), is_trusted, options }
    }
}
