//! `infer serve`.

use anyhow::Result;
use clap::Args;

use super::options::Model;
use super::print::tell;
use crate::serve::{Options, Service};
use crate::{Engine, Server};

#[derive(Args)]
#[command(after_help = "Example:
  infer serve --model my-model --listen 127.0.0.1:8080")]
pub(super) struct Serve {
    #[command(flatten)]
    model: Model,

    #[command(flatten)]
    engine: Engine,

    #[command(flatten)]
    options: Options,
}

impl Serve {
    pub(super) fn run(self) -> Result<()> {
        let server = Server::new(self.model.package()?, &self.engine)?;
        tokio::runtime::Runtime::new()?.block_on(async {
            let stop = stop_signal()?;
            let service = Service::bind(server, &self.options).await?;
            let address = service.address()?;
            tell("listening", &format!("http://{address}"));
            if !address.ip().is_loopback() && self.options.token.is_none() {
                tell(
                    "warning",
                    "anyone who can reach this address can use the server; set HSSM_TOKEN",
                );
            }
            let shutdown = async {
                stop.await;
                tell("stopping", "finishing the requests under way");
            };
            service.run(shutdown).await;
            Ok(())
        })
    }
}

/// Ends when the process is asked to stop. It listens from now on.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
    })
}

#[cfg(windows)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { _ = interrupt.recv().await })
}
