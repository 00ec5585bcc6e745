//! `infer serve`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use hssm_exchange::routes::{DEFAULT_NAME, MODELS, check_name};

use super::help;
use super::print::tell;
use super::source::Source;
use crate::serve::{Options, Service};
use crate::{Engine, Error, Package};

#[derive(Args)]
#[command(after_help = help::SERVE.examples, after_long_help = help::SERVE.long())]
pub(super) struct Serve {
    /// The folder that `train` wrote, or builtin:sentiment; give it again for more. Each is served under
    /// /v1/models/NAME, by default with its folder's name [default: a small built-in sentiment model]
    #[arg(long, value_name = "[NAME=]DIR")]
    model: Vec<PathBuf>,

    #[command(flatten)]
    engine: Engine,

    #[command(flatten)]
    options: Options,
}

impl Serve {
    pub(super) fn run(self) -> Result<()> {
        let models = self.models()?;
        let names = Vec::from_iter(models.iter().map(|(name, _)| name.clone()));
        tokio::runtime::Runtime::new()?.block_on(async {
            let stop = stop_signal()?;
            let service = Service::bind_models(models, &self.engine, &self.options).await?;
            let address = service.address()?;
            tell("listening", &format!("http://{address}"));
            if names.len() > 1 {
                names
                    .iter()
                    .for_each(|name| tell("serving", &format!("http://{address}{MODELS}/{name}")));
            }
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

    fn models(&self) -> crate::Result<Vec<(String, Package)>> {
        if self.model.is_empty() {
            return Ok(vec![(DEFAULT_NAME.into(), Source::new(None)?.package()?)]);
        }
        self.model.iter().map(|flag| self.named(flag)).collect()
    }

    fn named(&self, flag: &Path) -> crate::Result<(String, Package)> {
        // A path that exists may have a `=` of its own.
        let parts = flag.to_str().filter(|_| !flag.exists()).and_then(|text| text.split_once('='));
        if let Some((name, path)) = parts {
            check_name(name)?;
            return Ok((name.into(), Source::new(Some(path.as_ref()))?.package()?));
        }

        let source = Source::new(Some(flag))?;
        let (name, package) = (source.name(), source.package()?);
        match check_name(&name) {
            Ok(()) => Ok((name, package)),
            // A lone model needs no name, so any folder will do.
            Err(_) if self.model.len() == 1 => Ok((DEFAULT_NAME.into(), package)),
            Err(cause) => Err(Error::Usage(format!("{cause}; give it one with --model NAME=DIR"))),
        }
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
