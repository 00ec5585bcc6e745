//! `--web`: the files of a page, from memory.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderName, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use hssm_core::{Fingerprint, files};
use hssm_exchange::{Error, Result};

const INDEX: &str = "/index.html";
const MAX_BYTES: u64 = 64 << 20;
/// Files and folders, served or not.
const MAX_ENTRIES: usize = 1000;

/// Only these are served, so that a key or a table in the folder stays private.
const TYPES: [(&str, &str); 7] = [
    ("html", "text/html; charset=utf-8"),
    ("css", "text/css; charset=utf-8"),
    ("js", "text/javascript; charset=utf-8"),
    ("wasm", "application/wasm"),
    ("svg", "image/svg+xml"),
    ("png", "image/png"),
    ("ico", "image/x-icon"),
];

/// Each script carries the policy too, since a worker takes it from there and not from its page.
const HEADERS: [(HeaderName, &str); 5] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; img-src 'self'; \
         connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-cache"),
    (header::VARY, "accept-encoding"),
];

/// The files by their routes. They are read once, so no request names a path on the disk.
pub(super) struct Page(HashMap<String, File>);

struct File {
    kind: &'static str,
    plain: Content,
    /// From the `.gz` file beside it.
    gzipped: Option<Content>,
}

struct Content {
    bytes: Bytes,
    tag: String,
}

impl Page {
    /// Reads a folder, without its hidden files and its links.
    pub(super) fn load(root: &Path) -> Result<Self> {
        let unfit = |cause: &str| {
            let advice = "name the folder that scripts/build-web wrote";
            Error::Usage(format!("--web {}: {cause}; {advice}", root.display()))
        };
        let (mut page, mut room, mut seen) = (HashMap::new(), MAX_BYTES, 0);
        let mut read = |path: &Path| -> Result<Content> {
            let bytes = files::read(path, MAX_BYTES)?;
            let too_large = || unfit(&format!("its files are over {} MiB", MAX_BYTES >> 20));
            room = room.checked_sub(bytes.len() as u64).ok_or_else(too_large)?;
            Ok(Content { tag: format!("\"{}\"", Fingerprint::of(&bytes)), bytes: bytes.into() })
        };

        let mut folders = vec![(root.to_path_buf(), String::new())];
        while let Some((folder, route)) = folders.pop() {
            let unreadable = |cause: std::io::Error| unfit(&cause.to_string());
            for entry in folder.read_dir().map_err(unreadable)? {
                seen += 1;
                if seen > MAX_ENTRIES {
                    return Err(unfit(&format!("it has over {MAX_ENTRIES} files")));
                }
                let entry = entry.map_err(unreadable)?;
                let (path, name) = (entry.path(), entry.file_name().display().to_string());
                let (form, route) =
                    (entry.file_type().map_err(unreadable)?, format!("{route}/{name}"));
                if name.starts_with('.') {
                    continue;
                } else if form.is_dir() {
                    folders.push((path, route));
                } else if let Some(kind) = kind_of(&path).filter(|_| form.is_file()) {
                    let beside = path.with_added_extension("gz");
                    let is_file = beside.symlink_metadata().is_ok_and(|found| found.is_file());
                    let gzipped = is_file.then(|| read(&beside)).transpose()?;
                    page.insert(route, File { kind, plain: read(&path)?, gzipped });
                }
            }
        }
        if page.contains_key(INDEX) { Ok(Self(page)) } else { Err(unfit("it has no index.html")) }
    }
}

/// Answers a request for one of the page's files, which needs no token, and passes any other on.
pub(super) async fn serve(page: State<Arc<Page>>, request: Request, next: Next) -> Response {
    let route = Some(request.uri().path()).filter(|&route| route != "/").unwrap_or(INDEX);
    let is_reading = [Method::GET, Method::HEAD].contains(request.method());
    match page.0.0.get(route).filter(|_| is_reading) {
        Some(file) => file.answer(request.headers()),
        None => next.run(request).await,
    }
}

impl File {
    fn answer(&self, asked: &HeaderMap) -> Response {
        let lists = |name, item: &str| {
            let list = asked.get(name).and_then(|list| list.to_str().ok()).unwrap_or_default();
            list.split(',').any(|listed| listed.trim() == item)
        };
        let gzipped = self.gzipped.as_ref().filter(|_| lists(header::ACCEPT_ENCODING, "gzip"));
        let Content { bytes, tag } = gzipped.unwrap_or(&self.plain);

        let own = [(header::CONTENT_TYPE, self.kind), (header::ETAG, tag.as_str())];
        if lists(header::IF_NONE_MATCH, tag) {
            return (StatusCode::NOT_MODIFIED, HEADERS, own).into_response();
        }
        let encoding = gzipped.map(|_| [(header::CONTENT_ENCODING, "gzip")]);
        (HEADERS, own, encoding, bytes.clone()).into_response()
    }
}

fn kind_of(path: &Path) -> Option<&'static str> {
    let extension = path.extension()?;
    TYPES.iter().find(|(known, _)| extension == *known).map(|&(_, kind)| kind)
}
