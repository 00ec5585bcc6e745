//! HTTP calls that ride out a busy or restarting server.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use hssm_features::http;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use ureq::http::{Method, Request, Uri};

use hssm_exchange::routes::{MODELS, check_name, check_token};
use hssm_exchange::{Error, Result};

use crate::protocol::limits::JSON_BYTES;

/// How long a call is tried again while the server is busy.
const PATIENCE: Duration = Duration::from_secs(60);
/// How long a call is tried again while nothing answers.
const SILENCE: Duration = Duration::from_secs(2);
/// The longest that one attempt may take.
const TIMEOUT: Duration = Duration::from_secs(3600);

#[derive(Clone)]
pub(super) struct Link {
    agent: ureq::Agent,
    /// The server's address, without any model's name.
    pub url: String,
    /// With none, the routes are those of the server's first model.
    model: Option<String>,
    headers: Vec<(&'static str, String)>,
}

#[derive(Deserialize)]
struct Refusal {
    code: String,
    error: String,
}

impl Link {
    pub(super) fn new(url: &str, token: Option<&str>) -> Result<Self> {
        let sound = |uri: Uri| {
            matches!(uri.scheme_str(), Some("http" | "https"))
                && uri.query().is_none()
                && uri.authority().is_some_and(|host| !host.as_str().contains('@'))
        };
        if !url.parse().is_ok_and(sound) {
            return Err(Error::Usage("a server's address looks like https://HOST[:PORT][/PATH], with no password or query".into()));
        }
        let token = token.filter(|token| !token.is_empty());
        token.map(check_token).transpose()?;
        let headers =
            token.map(|token| ("authorization", format!("Bearer {token}"))).into_iter().collect();

        let url = url.trim_end_matches('/');
        let named =
            url.rsplit_once('/').and_then(|(rest, name)| Some((rest.strip_suffix(MODELS)?, name)));
        let (url, name) = named.map_or((url, None), |(url, name)| (url, Some(name)));
        Self { agent: http::agent(), url: url.into(), model: None, headers }.to_model(name)
    }

    /// The link to another model of the same server.
    pub(super) fn to_model(&self, name: Option<&str>) -> Result<Self> {
        name.map(check_name).transpose()?;
        Ok(Self { model: name.map(String::from), ..self.clone() })
    }

    /// The address of its model, as a user gives it.
    pub(super) fn model_url(&self) -> String {
        let path = self.model.as_ref().map(|name| format!("{MODELS}/{name}"));
        format!("{}{}", self.url, path.unwrap_or_default())
    }

    /// Whether calls leave this machine with no TLS, for the server or for a proxy.
    pub(super) fn is_exposed(&self) -> bool {
        let Ok(uri) = self.url.parse::<Uri>() else { return true };
        let proxy = self.agent.config().proxy().filter(|proxy| !proxy.is_no_proxy(&uri));
        let mut hosts = uri.host().into_iter().chain(proxy.map(ureq::Proxy::host));
        uri.scheme_str() != Some("https") && !hosts.all(is_this_machine)
    }

    /// The same link, with one more header on each call.
    pub(super) fn with_header(&self, name: &'static str, value: impl ToString) -> Self {
        let mut link = self.clone();
        link.headers.push((name, value.to_string()));
        link
    }

    /// Every route is safe to repeat. The answer has at most `limit` bytes.
    pub(super) fn call(
        &self,
        method: Method,
        path: &str,
        body: &[u8],
        limit: u64,
    ) -> Result<Vec<u8>> {
        let (start, mut pause) = (Instant::now(), Duration::from_millis(10));
        loop {
            let result = self.attempt(method.clone(), path, body, limit);
            let patience = match &result {
                Err(Error::Refused { status: 429 | 503, .. }) => PATIENCE,
                Err(Error::Refused { status: 502, .. } | Error::Unreachable { .. }) => SILENCE,
                _ => Duration::ZERO,
            };
            if start.elapsed() >= patience {
                return result;
            }
            std::thread::sleep(pause);
            pause = (pause * 2).min(Duration::from_millis(500));
        }
    }

    pub(super) fn json<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: &[u8],
    ) -> Result<T> {
        let answer = self.call(method, path, body, JSON_BYTES)?;
        serde_json::from_slice(&answer)
            .map_err(|cause| Error::Protocol(format!("{cause}; is {} an HSSM server?", self.url)))
    }

    fn attempt(&self, method: Method, path: &str, body: &[u8], limit: u64) -> Result<Vec<u8>> {
        let failed = |cause: ureq::Error| match cause {
            ureq::Error::BodyExceedsLimit(_) => {
                Error::Protocol(format!("it is longer than {limit} bytes"))
            }
            cause => Error::unreachable(self.url.clone(), http::explain(&cause)),
        };
        let root = self.model.as_ref().map_or("/v1".into(), |name| format!("{MODELS}/{name}"));
        let request = Request::builder().method(method).uri(format!("{}{root}/{path}", self.url));
        let request = self
            .headers
            .iter()
            .fold(request, |request, (name, value)| request.header(*name, value));
        let request = request.body(body).map_err(|cause| Error::Usage(cause.to_string()))?;
        // A redirect could carry keys and the token to another host.
        let request = self
            .agent
            .configure_request(request)
            .max_redirects(0)
            .timeout_global(Some(TIMEOUT))
            .build();
        let mut response = self.agent.run(request).map_err(failed)?;
        let status = response.status();

        let mut body = |limit: u64| response.body_mut().with_config().limit(limit).read_to_vec();
        if status.is_success() {
            return body(limit).map_err(failed);
        }
        let answer = body(JSON_BYTES).unwrap_or_default();
        let bare = |_| Refusal {
            code: String::new(),
            error: status.canonical_reason().unwrap_or("no reason").into(),
        };
        let Refusal { code, error } = serde_json::from_slice(&answer).unwrap_or_else(bare);
        Err(Error::refused(status.as_u16(), code, error))
    }
}

/// Any other name could resolve anywhere.
fn is_this_machine(host: &str) -> bool {
    let address =
        host.trim_matches(['[', ']']).parse().map(|address: IpAddr| address.to_canonical());
    host.eq_ignore_ascii_case("localhost")
        || address.is_ok_and(|address| address.is_loopback() || address.is_unspecified())
}
