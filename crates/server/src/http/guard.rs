//! The token, and the limits on time, queue length and body size.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::Body;
use axum::extract::{MatchedPath, Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use tokio::sync::Semaphore;

use super::failure::{Answer, Failure};
use super::metrics::Metrics;
use super::options::Options;

/// How long the body of a refused request is read, so that its sender gets to hear the refusal.
const DRAIN: Duration = Duration::from_secs(2);

pub(super) struct Guard {
    /// Hashes compare in constant time.
    token: Option<blake3::Hash>,
    timeout: Duration,
    length: usize,
    queue: Semaphore,
    workers: Arc<Semaphore>,
    pub metrics: Metrics,
}

/// When the request's time is up.
#[derive(Clone, Copy)]
pub(super) struct Deadline(pub Instant);

impl Guard {
    pub(super) fn new(options: &Options) -> Self {
        Self {
            token: options.token.as_ref().map(|token| blake3::hash(token.as_bytes())),
            timeout: Duration::from_secs(options.timeout),
            length: options.queue as usize,
            queue: Semaphore::new(options.queue as usize),
            // One more than the threads, so that a long request never holds up all others.
            workers: Arc::new(Semaphore::new(rayon::current_num_threads() + 1)),
            metrics: Metrics::new(),
        }
    }

    pub(super) fn queued(&self) -> usize {
        self.length - self.queue.available_permits()
    }

    /// Does arithmetic off the network's threads. It keeps its turn even if its client has gone.
    pub(super) async fn compute<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> crate::Result<T> + Send + 'static,
    ) -> Answer<T> {
        let turn = self.workers.clone().acquire_owned().await.map_err(Failure::internal)?;
        Ok(tokio::task::spawn_blocking(move || (work(), turn).0)
            .await
            .map_err(Failure::internal)??)
    }

    fn authorize(&self, request: &Request) -> Answer<()> {
        let offered = request
            .headers()
            .get(header::AUTHORIZATION)
            .and_then(|value| value.as_bytes().split_at_checked(7));
        let offered = offered
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case(b"bearer "))
            .map(|(_, token)| blake3::hash(token));
        if self.token.is_none() || self.token == offered {
            return Ok(());
        }
        Err(Failure::new(
            StatusCode::UNAUTHORIZED,
            "unauthorized",
            "the bearer token is missing or wrong; set HSSM_TOKEN",
        ))
    }
}

/// Stands before every route but the health check.
pub(super) async fn admit(
    State(guard): State<Arc<Guard>>,
    mut request: Request,
    next: Next,
) -> Response {
    let start = Instant::now();
    let route =
        request.extensions().get::<MatchedPath>().map_or("other", MatchedPath::as_str).to_owned();
    let busy = |_| {
        Failure::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "overloaded",
            "the server's queue is full; try again",
        )
    };
    // Metrics matter most under overload.
    let place = guard.authorize(&request).and_then(|()| {
        (route != "/metrics").then(|| guard.queue.try_acquire().map_err(busy)).transpose()
    });
    let response = match place {
        Ok(_place) => {
            request.extensions_mut().insert(Deadline(start + guard.timeout));
            let answer = tokio::time::timeout(guard.timeout, next.run(request)).await;
            answer.unwrap_or_else(|_| Failure::timeout().into_response())
        }
        Err(failure) => {
            drain(request.into_body().into_data_stream()).await;
            failure.into_response()
        }
    };
    guard.metrics.record(route, response.status().as_u16(), start.elapsed());
    response
}

/// Reads a body of at most `limit` bytes.
pub(super) async fn read_body(body: Body, limit: usize) -> Answer<Vec<u8>> {
    let promised =
        usize::try_from(axum::body::HttpBody::size_hint(&body).lower()).unwrap_or(usize::MAX);
    let (mut chunks, mut bytes) = (body.into_data_stream(), Vec::new());
    if promised <= limit {
        bytes.reserve_exact(promised);
        loop {
            match chunks.next().await {
                None => return Ok(bytes),
                Some(Err(cause)) => {
                    return Err(Failure::invalid(format!("the body broke off: {cause}")));
                }
                Some(Ok(chunk)) if bytes.len() + chunk.len() > limit => break,
                Some(Ok(chunk)) => bytes.extend_from_slice(&chunk),
            }
        }
    }
    drain(chunks).await;
    Err(Failure::new(
        StatusCode::PAYLOAD_TOO_LARGE,
        "too_large",
        format!("the body is over this route's limit of {limit} bytes"),
    ))
}

async fn drain(mut chunks: axum::body::BodyDataStream) {
    let _ =
        tokio::time::timeout(DRAIN, async { while let Some(Ok(_)) = chunks.next().await {} }).await;
}
