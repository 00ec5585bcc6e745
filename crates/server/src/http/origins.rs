//! `--allow-origin`: the pages on other origins that may call the routes.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderValue, Method, StatusCode, Uri, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use hssm_exchange::routes::{OWNER, WRITER};
use hssm_exchange::{Error, Result};

/// How long a browser may remember what it was allowed.
const REMEMBER_SECONDS: &str = "600";

/// Origins, each spelled as a browser sends it.
pub(super) struct Origins(Vec<String>);

impl Origins {
    pub(super) fn new(origins: &[String]) -> Result<Self> {
        let spelled = |origin: &String| {
            spelling(origin).ok_or_else(|| {
                Error::Usage(format!(
                    "--allow-origin takes one origin with no path or wildcard, such as https://example.org, not {origin:?}"
                ))
            })
        };
        origins.iter().map(spelled).collect::<Result<_>>().map(Self)
    }
}

/// A browser writes an origin in lower case, and without its scheme's own port.
fn spelling(origin: &str) -> Option<String> {
    let origin = origin.strip_suffix('/').unwrap_or(origin).to_ascii_lowercase();
    let uri: Uri = origin.parse().ok()?;
    let (scheme, host) = (uri.scheme_str()?, uri.host()?);
    let bare = format!("{scheme}://{host}");
    let whole = uri.port_u16().map_or(bare.clone(), |port| format!("{bare}:{port}"));
    if whole != origin || host.is_empty() || host.contains(['*', ',']) {
        return None;
    }
    let is_usual = matches!((scheme, uri.port_u16()), ("http", Some(80)) | ("https", Some(443)));
    Some(if is_usual { bare } else { whole })
}

/// Stands before the token, since a browser asks for leave without it, and must be able to read a refusal.
pub(super) async fn allow(origins: State<Arc<Origins>>, request: Request, next: Next) -> Response {
    let is_allowed = |origin: &&HeaderValue| origins.0.0.iter().any(|allowed| allowed == *origin);
    let origin = request.headers().get(header::ORIGIN).filter(is_allowed).cloned();

    let mut response = match origin {
        Some(_) if request.method() == Method::OPTIONS => leave(),
        _ => next.run(request).await,
    };
    let headers = response.headers_mut();
    headers.append(header::VARY, HeaderValue::from_static("origin"));
    if let Some(origin) = origin {
        headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        let exposed = HeaderValue::from_static("hssm-steps, retry-after");
        headers.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, exposed);
    }
    response
}

/// The answer to a browser's preflight.
fn leave() -> Response {
    let allowed = format!("authorization, content-type, {OWNER}, {WRITER}");
    let headers = [
        (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, POST, PUT, DELETE"),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, allowed.as_str()),
        (header::ACCESS_CONTROL_MAX_AGE, REMEMBER_SECONDS),
    ];
    (StatusCode::NO_CONTENT, headers).into_response()
}
