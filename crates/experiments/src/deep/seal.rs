//! The peer's side: peer/two_blocks.py on our weights and inputs.

use std::process::Command;

use anyhow::{Result, ensure};
use hssm_core::{Model, Sequence};
use serde_json::json;
use tempfile::NamedTempFile;

use super::models::{Size, Weights};
use super::ours::relative_error;
use crate::Options;
use crate::programs::{self, Finished};

/// The two plaintext models differ only by the rounding of stored weights.
const SAME_MODEL: f64 = 1e-5;
const MAX_ERROR: f64 = 1e-2;

/// One run of the script, with the largest relative error of its answers.
pub struct Seal {
    pub run: Finished,
    pub error: f64,
}

/// SEAL's time for one query of the peer's model, from the request's bytes to the reply's.
pub fn peer_query_ms(options: &Options) -> Result<f64> {
    let size = options.pick(Size::FULL, Size::TINY);
    let (weights, queries) =
        (Weights::new(size), size.inputs(&vec![size.steps; options.pick(3, 1)])?);
    Ok(run(options, &weights, &weights.peer_model(size.steps)?, &queries)?.run.number("/server_ms"))
}

/// Has SEAL answer each query, and checks the answers against `model`, our form of these weights.
pub fn run(
    options: &Options,
    weights: &Weights,
    model: &Model,
    queries: &[Sequence],
) -> Result<Seal> {
    let Weights { size: Size { features, channels, steps }, first, decay, second } = weights;
    let task = json!({
        "features": features, "channels": channels, "steps": steps,
        "first": first, "decay": decay, "second": second,
        "inputs": Vec::from_iter(queries.iter().map(Sequence::values)),
    });
    let file = NamedTempFile::new()?;
    std::fs::write(&file, task.to_string())?;

    let mut python = Command::new(&options.python);
    python.args(["-c", include_str!("../../peer/two_blocks.py")]).arg(file.path());
    let run = programs::run(&mut python)?;

    let mut error = 0f64;
    for (index, query) in queries.iter().enumerate() {
        let exact = model.scores(query)?[1];
        let off = |name: &str| relative_error(run.number(&format!("/{name}/{index}")), exact);
        ensure!(off("exact") < SAME_MODEL, "the peer's model is off ours by {:.1e}", off("exact"));
        ensure!(off("scores") < MAX_ERROR, "SEAL's score is off by {:.1e}", off("scores"));
        error = error.max(off("scores"));
    }
    Ok(Seal { run, error })
}
