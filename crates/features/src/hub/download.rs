//! Asks the hub for a file, and stores it unless the cache has that version.

use std::fs;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::time::Duration;

use hssm_core::files::Unfinished;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use sha2::{Digest, Sha256};
use ureq::Body;
use ureq::http::{Method, Response};

use super::backoff::asked_wait;
use super::cache::{Cache, is_safe_name};
use super::settings::Hub;

const MAX_REDIRECTS: usize = 10;

pub(super) enum Failure {
    /// The repository has no such file.
    Missing,
    /// The hub won't say whether there is such a repository.
    Denied(String),
    /// What it sent is of no use.
    Refused(String),
    Unreachable(String),
    /// It may do better if asked again, perhaps after a wait that it has named.
    Busy(String, Option<Duration>),
    Cache(io::Error),
}

impl From<io::Error> for Failure {
    fn from(cause: io::Error) -> Self {
        Self::Cache(cause)
    }
}

/// What the headers along a chain of redirects say about a file. A plain mirror may say nothing.
#[derive(Default)]
struct Version {
    commit: Option<String>,
    /// The hub's name for contents that it keeps elsewhere; for a large file, their SHA-256.
    linked_etag: Option<String>,
    etag: Option<String>,
}

impl Version {
    fn blob(&self) -> Option<String> {
        self.linked_etag.clone().or(self.etag.clone())
    }
}

pub(super) fn fetch(hub: &Hub, url: &str, cache: &Cache, file: &str) -> Result<PathBuf, Failure> {
    let mut version = Version::default();
    // If a server refuses HEAD, the answer to GET decides.
    let head = follow(hub, Method::HEAD, url, &mut version)?;
    if header(&head, "x-error-code") == Some("EntryNotFound") {
        // The record only spares a later run a wait, so a cache that can't be written is no matter.
        let _ = name_in(&head, "x-repo-commit").map(|commit| cache.note_absence(&commit, file));
        return Err(Failure::Missing);
    }

    // Where links can't be made, Python's client keeps a file in its snapshot and has no blob.
    let kept = version.commit.as_ref().is_some_and(|commit| cache.snapshot(commit, file).is_file());
    let blob = match version.blob() {
        _ if kept => None,
        Some(blob) if cache.blobs().join(&blob).is_file() => Some(blob),
        _ => {
            let response = accepted(follow(hub, Method::GET, url, &mut version)?)?;
            Some(store(hub, response, &version, cache, file)?)
        }
    };
    let commit = version.commit.or_else(|| cache.commit()).unwrap_or_else(|| "0".repeat(40));
    if let Some(blob) = blob {
        cache.link(&commit, file, &blob)?;
    }
    cache.set_commit(&commit)?;
    Ok(cache.snapshot(&commit, file))
}

/// Follows redirects by hand, to see their headers and to keep the token from other hosts.
fn follow(
    hub: &Hub,
    method: Method,
    url: &str,
    version: &mut Version,
) -> Result<Response<Body>, Failure> {
    let agent = crate::http::agent();
    let mut url = url.to_owned();
    for _ in 0..=MAX_REDIRECTS {
        let mut request = if method == Method::HEAD { agent.head(&url) } else { agent.get(&url) };
        if let Some(token) = hub.token.as_ref().filter(|_| origin(&url) == origin(&hub.endpoint)) {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        let config = request.header("accept-encoding", "identity").config().max_redirects(0);
        let config = if method == Method::HEAD {
            config.timeout_global(Some(hub.etag_timeout))
        } else {
            let silence = Some(hub.download_timeout);
            config.timeout_recv_response(silence).timeout_per_read(silence)
        };
        let response = config.build().call().map_err(|error| unanswered(&error))?;

        let status = response.status();
        // 501 is how some mirrors refuse HEAD.
        if matches!(status.as_u16(), 408 | 429 | 500 | 502..) {
            let problem = format!("the hub answered {status}");
            return Err(Failure::Busy(problem, asked_wait(response.headers())));
        }
        if status.is_success() || status.is_redirection() {
            let note =
                |slot: &mut Option<_>, name| *slot = name_in(&response, name).or(slot.take());
            note(&mut version.commit, "x-repo-commit");
            note(&mut version.linked_etag, "x-linked-etag");
            if status.is_success() {
                note(&mut version.etag, "etag");
            }
        }
        let told = method == Method::HEAD && version.linked_etag.is_some();
        match header(&response, "location") {
            Some(location) if status.is_redirection() && !told => url = resolve(&url, location),
            _ => return Ok(response),
        }
    }
    Err(Failure::Unreachable(format!("more than {MAX_REDIRECTS} redirects")))
}

/// With no network, a wrong address or a wrong certificate, waiting won't help.
fn unanswered(error: &ureq::Error) -> Failure {
    use io::ErrorKind::{ConnectionAborted, ConnectionReset, UnexpectedEof};
    use ureq::Timeout::{Connect, Resolve};

    let problem = crate::http::explain(error);
    match error {
        ureq::Error::Timeout(Connect | Resolve) => Failure::Unreachable(problem),
        ureq::Error::Timeout(_) => Failure::Busy(format!("the hub is silent ({problem})"), None),
        ureq::Error::Io(cause)
            if matches!(cause.kind(), ConnectionAborted | ConnectionReset | UnexpectedEof) =>
        {
            Failure::Busy(problem, None)
        }
        _ => Failure::Unreachable(problem),
    }
}

fn accepted(response: Response<Body>) -> Result<Response<Body>, Failure> {
    let status = response.status();
    match status.as_u16() {
        200 => Ok(response),
        404 if header(&response, "x-error-code") != Some("RepoNotFound") => Err(Failure::Missing),
        401 | 403 | 404 => Err(Failure::Denied(format!(
            "the hub answered {status}; check the name, and set HF_TOKEN if it is private or gated"
        ))),
        _ => Err(Failure::Unreachable(format!("the hub answered {status}"))),
    }
}

/// Saves the body as a blob, and returns the blob's name.
fn store(
    hub: &Hub,
    response: Response<Body>,
    version: &Version,
    cache: &Cache,
    file: &str,
) -> Result<String, Failure> {
    let limit = hub.limit;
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
    let _unfinished = Unfinished::file(draft.path());

    let mut body = progress(hub, file, size).wrap_read(response.into_body().into_reader());
    let (mut hash, mut total, mut buffer) = (Sha256::new(), 0, vec![0; 1 << 16]);
    loop {
        let count = body.read(&mut buffer);
        let count =
            count.map_err(|e| Failure::Busy(format!("the download broke off: {e}"), None))?;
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
    if version.linked_etag.as_ref().is_some_and(|etag| etag.len() == 64 && *etag != hash) {
        return Err(Failure::Refused("the download doesn't match its checksum; try again".into()));
    }
    let name = version.blob().unwrap_or(hash);
    draft.as_file().sync_all()?;
    draft.persist(cache.blobs().join(&name)).map_err(io::Error::from)?;
    Ok(name)
}

/// A bar on standard error, which indicatif hides unless that is a terminal.
fn progress(hub: &Hub, file: &str, size: Option<u64>) -> ProgressBar {
    if hub.quiet {
        return ProgressBar::hidden();
    }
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
