//! `infer streams`, for the operator of a server.

use std::io::{self, Write};
use std::time::Duration;

use anyhow::{Result, bail};
use clap::Args;
use indicatif::HumanDuration;
use serde_json::json;

use super::help;
use super::print::{print_json, size};
use crate::Fingerprint;
use crate::serve::{Inventory, StoredStream};

#[derive(Args)]
#[command(after_help = help::STREAMS.examples, after_long_help = help::STREAMS.long())]
pub(super) struct Streams {
    /// The store of `infer serve`, which may be running [default: hssm/server in the user's data folder]
    #[arg(long, value_name = "FOLDER|URL")]
    store: Option<String>,

    /// Remove the stream with this name or id, and lose its state; give it again for more
    #[arg(long, value_name = "NAME")]
    remove: Vec<Fingerprint>,

    /// Remove every stream that has had no step for this long
    #[arg(long, value_name = "SECONDS")]
    remove_idle: Option<u64>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Streams {
    pub(super) fn run(self) -> Result<()> {
        let (removed, kept) = tokio::runtime::Runtime::new()?.block_on(self.sort_out())?;
        if self.json {
            return print_json(&json!({ "streams": kept, "removed": removed }));
        }

        let mut out = io::stdout().lock();
        removed.iter().try_for_each(|stream| writeln!(out, "removed {}", stream.name))?;
        if kept.is_empty() {
            return Ok(writeln!(out, "the store holds no stream")?);
        }
        writeln!(out, "{:32}  {:32}  {:>10}  {:>10}  idle", "name", "model", "steps", "size")?;
        for StoredStream { name, model, steps, bytes, idle_seconds, .. } in kept {
            let (size, idle) =
                (size(bytes as usize), HumanDuration(Duration::from_secs(idle_seconds)));
            writeln!(out, "{name}  {model}  {steps:10}  {size:>10}  {idle}")?;
        }
        Ok(())
    }

    /// Removes what the flags ask for. It gives those streams, and the others.
    async fn sort_out(&self) -> Result<(Vec<StoredStream>, Vec<StoredStream>)> {
        let inventory = Inventory::open(self.store.as_deref()).await?;
        let all = inventory.list().await?;
        let is_unknown = |name: &&Fingerprint| !all.iter().any(|stream| stream.is_called(**name));
        if let Some(name) = self.remove.iter().find(is_unknown) {
            bail!("the store has no stream {name}, so none was removed");
        }

        let (removed, kept): (Vec<_>, _) = all.into_iter().partition(|stream| {
            self.remove.iter().any(|&name| stream.is_called(name))
                || self.remove_idle.is_some_and(|seconds| stream.idle_seconds >= seconds)
        });
        for stream in &removed {
            inventory.remove(stream).await?;
        }
        Ok((removed, kept))
    }
}
