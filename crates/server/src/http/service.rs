//! Listening, and answering until shutdown.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::middleware::from_fn_with_state;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use hssm_exchange::routes::{DEFAULT_NAME, check_name};
use hssm_exchange::{Error, Result, opaque_debug};

use super::deadline::WriteDeadline;
use super::options::Options;
use super::origins::{self, Origins};
use super::store::Stores;
use super::web::{self, Page};
use super::{inventory, routes};
use crate::engine::Engine;
use crate::package::Package;
use crate::server::Server;

/// Further connections wait in the system's backlog.
const MAX_CONNECTIONS: usize = 900;
/// A connection that sends no whole request head for this long is closed.
const IDLE: Duration = Duration::from_secs(30);
/// The longest time between two looks for streams that have expired.
const SWEEP: Duration = Duration::from_secs(60);

/// A server that listens, and answers once it is run.
pub struct Service {
    listener: TcpListener,
    router: axum::Router,
    timeout: Duration,
    stores: Arc<Stores>,
    stream_expiry: Option<Duration>,
}

opaque_debug!(Service);

impl Service {
    /// Checks the options, the model and the store, and takes the address. It needs a Tokio runtime.
    pub async fn bind(server: Server, options: &Options) -> Result<Self> {
        Self::bind_servers(vec![(DEFAULT_NAME.into(), server)], options).await
    }

    /// As [`Self::bind`], with each model under `/v1/models/NAME`. The routes with no name mean the first.
    ///
    /// One key serves all models that have the same client, and each limit holds for all together.
    pub async fn bind_models(
        models: Vec<(String, Package)>,
        engine: &Engine,
        options: &Options,
    ) -> Result<Self> {
        let mut servers: Vec<(String, Server)> = Vec::new();
        for (name, package) in models {
            check_name(&name)?;
            if servers.iter().any(|(other, _)| *other == name) {
                return Err(Error::Usage(format!(
                    "two models are named {name}; give one another name, as in --model NAME=DIR"
                )));
            }
            let server = match servers.first() {
                Some((_, first)) => first.beside(package),
                None => Server::new(package, engine)?,
            };
            servers.push((name, server));
        }
        if servers.is_empty() {
            return Err(Error::Usage("there is no model to serve".into()));
        }
        Self::bind_servers(servers, options).await
    }

    async fn bind_servers(servers: Vec<(String, Server)>, options: &Options) -> Result<Self> {
        options.check()?;
        let page = options.web.as_deref().map(Page::load).transpose()?;
        let origins = Origins::new(&options.allow_origin)?;

        let (mut router, stores) = routes::router(servers, options).await?;
        if !options.allow_origin.is_empty() {
            router = router.layer(from_fn_with_state(Arc::new(origins), origins::allow));
        }
        if let Some(page) = page {
            router = router.layer(from_fn_with_state(Arc::new(page), web::serve));
        }

        let listener = TcpListener::bind(&options.listen).await;
        let listener = listener.map_err(|cause| {
            Error::Serve(format!("listening on {} failed: {cause}", options.listen))
        })?;
        let (timeout, stream_expiry) =
            (Duration::from_secs(options.timeout), options.stream_expiry.map(Duration::from_secs));
        Ok(Self { listener, router, timeout, stores, stream_expiry })
    }

    /// The address that it got.
    pub fn address(&self) -> Result<SocketAddr> {
        self.listener.local_addr().map_err(|cause| Error::Serve(cause.to_string()))
    }

    /// Answers until `shutdown` ends, and then finishes the requests under way.
    pub async fn run(self, shutdown: impl Future<Output = ()>) {
        let Self { listener, router, timeout, stores, stream_expiry } = self;
        let (graceful, connections) =
            (GracefulShutdown::new(), Arc::new(Semaphore::new(MAX_CONNECTIONS)));
        let mut http = hyper::server::conn::http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(IDLE);
        let accept = async {
            while let Ok(permit) = connections.clone().acquire_owned().await {
                let Ok((socket, _)) = listener.accept().await else {
                    // Such as running out of descriptors, which passes.
                    tokio::time::sleep(Duration::from_millis(50)).await;
                    continue;
                };
                let _ = socket.set_nodelay(true);
                let connection = graceful.watch(http.serve_connection(
                    TokioIo::new(WriteDeadline::new(socket, timeout)),
                    TowerToHyperService::new(router.clone()),
                ));
                tokio::spawn(async move { (connection.await, drop(permit)) });
            }
        };
        tokio::select! { () = accept => {}, () = sweep(&stores, stream_expiry) => {}, () = shutdown => {} }
        drop(listener);
        let _ = tokio::time::timeout(timeout + Duration::from_secs(1), graceful.shutdown()).await;
    }
}

/// Removes the streams that have expired, for as long as it is awaited.
async fn sweep(stores: &Stores, expiry: Option<Duration>) {
    let Some(expiry) = expiry else { return std::future::pending().await };
    loop {
        // A failure has been logged, and the next sweep tries again.
        let _ = inventory::expire(stores, expiry).await;
        tokio::time::sleep(SWEEP.min(expiry / 4)).await;
    }
}
