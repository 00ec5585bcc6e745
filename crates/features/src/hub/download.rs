//! Asks the hub for a file, and stores it unless the cache has that version.

use std::fs;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use sha2::{Digest, Sha256};
use ureq::Body;
use ureq::http::Response;

use super::Hub;
use super::cache::{Cache, is_safe_name};

const MAX_REDIRECTS: usize = 10;
const PATIENCE: Duration = Duration::from_secs(300);

pub(super) enum Failure {
    Missing,
    Refused(String),
    /// The one failure that an older copy in the cache makes up for.
    Unreachable(String),
    Cache(io::Error),
}

impl From<io::Error> for Failure {
    fn from(cause: io::Error) -> Self {
        Self::Cache(cause)
    }
}

/// What the hub's headers say about a file. Only the first reply of a chain of redirects has them.
#[derive(Default)]
struct Version {
    commit: Option<String>,
    linked_etag: Option<String>,
}

pub(super) fn fetch(hub: &Hub, url: &str, cache: &Cache, file: &str) -> Result<PathBuf, Failure> {
    let (response, version) = follow(hub, url)?;
    let etag = version.linked_etag.clone().or_else(|| name_in(&response, "etag"));
    // Where links can't be made, Python's client keeps a file in its snapshot and has no blob.
    let kept = version.commit.as_ref().is_some_and(|commit| cache.snapshot(commit, file).is_file());
    // A plain mirror names no commit.
    let commit = version.commit.or_else(|| cache.commit()).unwrap_or_else(|| "0".repeat(40));
    if !kept {
        let etag = match etag {
            Some(etag) if cache.blobs().join(&etag).is_file() => etag,
            etag => {
                // A large file's linked ETag is its SHA-256.
                let checksum = version.linked_etag.filter(|etag| etag.len() == 64);
                store(response, hub.limit, cache, file, etag, checksum)?
            }
        };
        cache.link(&commit, file, &etag)?;
    }
    cache.set_commit(&commit)?;
    Ok(cache.snapshot(&commit, file))
}

fn follow(hub: &Hub, url: &str) -> Result<(Response<Body>, Version), Failure> {
    let agent = crate::http::agent();
    let mut version = Version::default();
    let mut url = url.to_owned();
    for _ in 0..=MAX_REDIRECTS {
        let mut request = agent.get(&url).header("accept-encoding", "identity");
        if let Some(token) = hub.token.as_ref().filter(|_| origin(&url) == origin(&hub.endpoint)) {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        let config = request.config().max_redirects(0).timeout_recv_response(Some(PATIENCE));
        let response = config.timeout_per_read(Some(PATIENCE)).build().call();
        let response = response.map_err(|cause| Failure::Unreachable(cause.to_string()))?;
        version.commit = version.commit.or_else(|| name_in(&response, "x-repo-commit"));
        version.linked_etag = version.linked_etag.or_else(|| name_in(&response, "x-linked-etag"));
        let status = response.status();
        match (status.as_u16(), header(&response, "location")) {
            (200, _) => return Ok((response, version)),
            (300..=399, Some(location)) => url = resolve(&url, location),
            (404, _) => return Err(Failure::Missing),
            (401 | 403, _) => {
                return Err(Failure::Refused(format!(
                    "the hub answered {status}; check the name, and set HF_TOKEN if it is private or gated"
                )));
            }
            _ => return Err(Failure::Unreachable(format!("the hub answered {status}"))),
        }
    }
    Err(Failure::Unreachable(format!("more than {MAX_REDIRECTS} redirects")))
}

/// Saves the body as a blob, and returns the blob's name.
fn store(
    response: Response<Body>,
    limit: u64,
    cache: &Cache,
    file: &str,
    etag: Option<String>,
    checksum: Option<String>,
) -> Result<String, Failure> {
    let too_large = || Failure::Refused(format!("it is over the limit of {limit} bytes"));
    let size = response.body().content_length();
    if size.is_some_and(|size| size > limit) {
        return Err(too_large());
    }
    fs::create_dir_all(cache.blobs())?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut draft = builder.suffix(".incomplete").tempfile_in(cache.blobs())?;

    let mut body = progress(file, size).wrap_read(response.into_body().into_reader());
    let (mut hash, mut total, mut buffer) = (Sha256::new(), 0, vec![0; 1 << 16]);
    loop {
        let count = body.read(&mut buffer);
        let count =
            count.map_err(|e| Failure::Unreachable(format!("the download broke off: {e}")))?;
        if count == 0 {
            break;
        }
        total += count as u64;
        if total > limit {
            return Err(too_large());
        }
        hash.update(&buffer[..count]);
        draft.write_all(&buffer[..count])?;
    }
    let hash: String = hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
    if checksum.is_some_and(|checksum| checksum != hash) {
        return Err(Failure::Refused("the download doesn't match its checksum; try again".into()));
    }
    let name = etag.unwrap_or(hash);
    draft.as_file().sync_all()?;
    draft.persist(cache.blobs().join(&name)).map_err(io::Error::from)?;
    Ok(name)
}

/// A bar on standard error, which indicatif hides unless that is a terminal.
fn progress(file: &str, size: Option<u64>) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {bytes}/{total_bytes} {eta}");
    size.map_or_else(ProgressBar::no_length, ProgressBar::new)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(format!("downloading {file}"))
        .with_finish(ProgressFinish::AndClear)
}

fn header<'a>(response: &'a Response<Body>, name: &str) -> Option<&'a str> {
    response.headers().get(name)?.to_str().ok()
}

/// A header's value, if it can name a file.
fn name_in(response: &Response<Body>, name: &str) -> Option<String> {
    let value = header(response, name)?.trim_start_matches("W/").trim_matches('"');
    is_safe_name(value).then(|| value.to_owned())
}

/// The scheme, host and port of a URL.
fn origin(url: &str) -> &str {
    let host = url.find("://").map_or(0, |at| at + 3);
    url[host..].find(['/', '?', '#']).map_or(url, |end| &url[..host + end])
}

fn resolve(url: &str, location: &str) -> String {
    if location.starts_with("https://") || location.starts_with("http://") {
        location.to_owned()
    } else if location.starts_with("//") {
        format!("{}{location}", url.split("//").next().unwrap_or_default())
    } else if location.starts_with('/') {
        format!("{}{location}", origin(url))
    } else {
        let path = url.split('?').next().unwrap_or(url);
        format!("{}/{location}", path.rsplit_once('/').map_or(path, |(folder, _)| folder))
    }
}
