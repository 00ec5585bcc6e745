//! What only whole processes of `infer` can show: a cold start, and the server's memory.

use anyhow::{Result, ensure};
use hssm_core::Sequence;
use hssm_infer::Remote;
use serde_json::json;
use tempfile::TempDir;

use super::ours::Ours;
use crate::Options;
use crate::programs::{self, Served};

/// The seconds that `infer` takes for one query on one thread, with nothing loaded and no keys.
pub fn cold_seconds(options: &Options, ours: &Ours, query: &Sequence) -> Result<f64> {
    let scratch = TempDir::new()?;
    let input = scratch.path().join("query.jsonl");
    std::fs::write(&input, format!("{}\n", json!({ "values": Vec::from_iter(query.steps()) })))?;

    let mut infer = programs::infer(options, 1)?;
    let run =
        programs::run(infer.arg("--model").arg(ours.folder.path()).arg("--input").arg(input))?;
    let error = (run.number("/predictions/0/scores/1") - ours.model.scores(query)?[1]).abs();
    ensure!(error <= run.number("/error_bound"), "the score of `infer` is off by {error:.1e}");
    Ok(run.milliseconds / 1e3)
}

/// The peak of `infer serve` once it has taken one key and answered each query, where the system tells it.
pub fn server_megabytes(
    options: &Options,
    ours: &Ours,
    queries: &[Sequence],
) -> Result<Option<f64>> {
    let served = Served::model(options, ours.folder.path())?;
    let remote = Remote::connect_with_cache(&served.url, None, None)?;
    for query in queries.chunks(1) {
        let reply = remote.evaluate(&ours.key, &ours.client.encrypt(query)?)?;
        let answer = ours.client.decrypt(&reply)?.remove(0);
        let error = (answer.values[1] - ours.model.scores(&query[0])?[1]).abs();
        ensure!(error <= answer.error_bound, "the score of `infer serve` is off by {error:.1e}");
    }
    Ok(served.peak_megabytes())
}
