//! Getting a server's bundle, and deciding whether to use it.

use std::path::Path;

use hssm_core::plan::Contracts;
use hssm_core::{Fingerprint, files};
use hssm_exchange::routes::ModelInfo;
use hssm_exchange::{BundleFiles, BundleHash, Error, Result};
use ureq::http::Method;

use super::cache::Cache;
use super::link::Link;
use super::options::{RemoteOptions, Trust};
use crate::protocol::limits;

/// A hash in hexadecimal, with room for a line's end.
const RECORD_BYTES: u64 = 80;

/// The server's bundle as `parse` reads it, if the options trust it. Nothing is kept of one that fails a check.
pub(super) fn bundle<T>(
    link: &Link,
    info: &ModelInfo,
    options: &RemoteOptions,
    parse: fn(&BundleFiles) -> Result<T>,
) -> Result<T> {
    let cache = options.cache.as_deref().map(Cache);
    let (mut plan, mut fetched) = (None, Vec::new());
    let files = BundleFiles::gather(|name| {
        let Some(&hash) = info.files.get(name) else { return Ok(None) };
        let limit = limits::file(name, plan.as_ref());
        let content = match cache.as_ref().and_then(|cache| cache.get(hash, limit)) {
            Some(content) => content,
            None => download(link, name, hash, limit).inspect(|_| fetched.push(name))?,
        };
        if name == Contracts::FILE {
            plan = Some(Contracts::from_bytes(&content)?);
        }
        Ok(Some(content))
    })?;

    // The pin comes before the tokenizer is parsed, let alone run.
    let hash = files.hash();
    if let Trust::Pinned(pin) = options.trust {
        hash.check("the server's bundle", pin)?;
    }
    let bundle = parse(&files)?;

    cache.inspect(|cache| cache.keep(&files, &fetched));
    let address = link.model_url();
    let before = options.known_servers.as_deref().and_then(|known| remember(known, &address, hash));
    if let (Some(before), Trust::Server) = (before, &options.trust) {
        (options.warn)(&format!(
            "the bundle of {address} has changed, from {before} to {hash}; --pin refuses a change"
        ));
    }
    Ok(bundle)
}

fn download(link: &Link, name: &str, hash: Fingerprint, limit: u64) -> Result<Vec<u8>> {
    let content = link.call(Method::GET, &format!("model/files/{name}"), &[], limit);
    let content = content.map_err(|error| match error {
        Error::Protocol(_) => Error::Untrusted(format!(
            "the server's {name} is over the limit of {limit} bytes; if the model is that large, get its client folder and pass it as --model"
        )),
        other => other,
    })?;
    if Fingerprint::of(&content) != hash {
        return Err(Error::Protocol(format!("{name} does not have the hash that it announced")));
    }
    Ok(content)
}

/// Records the hash of the bundle at an address, and gives the last one if that was another.
fn remember(folder: &Path, address: &str, hash: BundleHash) -> Option<BundleHash> {
    let path = folder.join(format!("{}.hash", Fingerprint::of(address.as_bytes())));
    let record = files::read(&path, RECORD_BYTES).unwrap_or_default();
    let before = String::from_utf8_lossy(&record).trim().parse().ok();
    if before == Some(hash) {
        return None;
    }
    // A client with nowhere to write still works, and sees every server for the first time.
    let _ = files::write(&path, format!("{hash}\n").as_bytes());
    before
}
