//! `infer serve`.

use anyhow::Result;
use clap::Args;
use hssm_infer::serve::{Options, Service};
use hssm_infer::{Engine, Server};
use tokio::signal::unix::{SignalKind, signal};

use crate::options::Model;
use crate::output::tell;

#[derive(Args)]
pub struct Serve {
    #[command(flatten)]
    model: Model,

    #[command(flatten)]
    engine: Engine,

    #[command(flatten)]
    options: Options,
}

impl Serve {
    pub fn run(self) -> Result<()> {
        let server = Server::new(self.model.package()?, &self.engine)?;
        tokio::runtime::Runtime::new()?.block_on(async {
            let (mut terminate, mut interrupt) =
                (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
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
                tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
                tell("stopping", "finishing the requests under way");
            };
            service.run(shutdown).await;
            Ok(())
        })
    }
}
