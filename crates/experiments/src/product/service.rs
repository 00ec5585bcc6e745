//! `infer serve` under load, and under `kill -9`.

use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use hssm_core::backend::conformance::Samples;
use hssm_infer::{Client, Package, Remote, Schedule};
use rand::RngExt;
use tempfile::TempDir;

use crate::programs::{Served, since};
use crate::table::row;
use crate::timing::largest_error;
use crate::{Options, Table};

const CLIENTS: usize = 16;

pub fn load(options: &Options) -> Result<Table> {
    let (store, package, total) =
        (TempDir::new()?, Package::built_in()?, options.pick(10_000, 160));
    let served =
        options.server.is_none().then(|| Served::start(options, store.path())).transpose()?;
    let url = options
        .server
        .as_ref()
        .or(served.as_ref().map(|served| &served.url))
        .context("no server")?;
    let (remote, model, start) =
        (Remote::connect_with_cache(url, None, None)?, package.model(), Instant::now());
    let progress = Mutex::new((0, 0f64, Table::new("requests seconds server_MB error")));
    let client = |seed: usize| -> Result<()> {
        let client = Client::generate(remote.bundle(), remote.schedule())?;
        let (key, mut samples) = (client.eval_key()?, Samples::new(seed as u64));
        for _ in 0..total / CLIENTS {
            let input = samples.inputs(model, 1)?;
            let answer =
                client.decrypt(&remote.evaluate(&key, &client.encrypt_features(&input)?)?)?;
            let error = largest_error(&answer[0].scores, &model.scores(&input[0])?);
            ensure!(error < 1e-3, "an answer is off by {error:.1e}");
            let (done, largest, table) =
                &mut *progress.lock().map_err(|_| anyhow!("a client panicked"))?;
            (*done, *largest) = (*done + 1, largest.max(error));
            if *done % (total / 10) == 0 {
                let memory = served.as_ref().and_then(Served::resident_megabytes);
                table.push(row![*done, since(start) / 1e3, memory, *largest]);
            }
        }
        Ok(())
    };
    thread::scope(|scope| {
        let clients: Vec<_> = (0..CLIENTS).map(|seed| scope.spawn(move || client(seed))).collect();
        clients
            .into_iter()
            .try_for_each(|client| client.join().map_err(|_| anyhow!("a client panicked"))?)
    })?;
    Ok(progress.into_inner().map_err(|_| anyhow!("a client panicked"))?.2)
}

/// After each restart, the server must hold every acknowledged step and at most the one in flight.
/// That one is sent again, and the readout must be that of each step taken once.
pub fn crash(options: &Options) -> Result<Table> {
    let (store, package, kills) = (TempDir::new()?, Package::built_in()?, options.pick(50, 2));
    let client = Client::generate(&package.bundle()?, Schedule::Stream)?;
    let connect = |served: &Served| Remote::connect_with_cache(&served.url, None, None);
    let mut served = Served::start(options, store.path())?;
    let mut stream = connect(&served)?.open_stream(&client.eval_key()?, 1)?;
    let (model, mut samples) = (package.model(), Samples::new(1));
    let (mut exact, mut acknowledged, mut durable, mut error) = (model.recurrence()?, 0, 0, 0f64);
    for _ in 0..kills {
        let delay = Duration::from_millis(rand::rng().random_range(0..400));
        let killer = thread::spawn(move || (thread::sleep(delay), drop(served)));
        let in_flight = loop {
            let step = [samples.sequence(model.width(), 1)?];
            exact.step(step[0].values())?;
            let request = client.encrypt_features(&step)?;
            match stream.push(acknowledged + 1, &request) {
                Ok(_) => acknowledged += 1,
                Err(hssm_infer::Error::Unreachable { .. }) => break request,
                Err(other) => return Err(other.into()),
            }
        };
        killer.join().map_err(|_| anyhow!("the server could not be killed"))?;
        served = Served::start(options, store.path())?;
        stream = connect(&served)?.stream(stream.id(), None);
        let held = stream.steps()?;
        ensure!(
            held == acknowledged || held == acknowledged + 1,
            "{held} steps survive of {acknowledged}"
        );
        ensure!(
            stream.push(acknowledged + 1, &in_flight)? == (held == acknowledged),
            "a step counted twice"
        );
        (durable, acknowledged) = (durable + held - acknowledged, acknowledged + 1);
        error = error
            .max(largest_error(&client.decrypt(&stream.read_out()?)?[0].scores, &exact.scores()));
        ensure!(error < 1e-3, "the readout at step {acknowledged} is off by {error:.1e}");
    }
    let mut table = Table::new("kills steps durable_but_unacknowledged error");
    table.push(row![kills, acknowledged, durable, error]);
    Ok(table)
}
