//! The time of the client's filter bank, beside aeon's MiniRocket with as many features.

use std::process::Command;

use anyhow::{Result, ensure};
use hssm_features::{Encoder, Example, Samples};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::json;
use tempfile::TempDir;

use crate::table::{Interval, row};
use crate::timing::milliseconds_of;
use crate::{Options, Table, programs};

const FEATURES: usize = 2016;
/// The channels and lengths of GunPoint, OSULeaf and the activities, and one long recording.
const SHAPES: &[(usize, usize)] = &[(1, 150), (1, 427), (6, 128), (1, 4096)];

/// Both sides transform the same random walks on one thread, once they are fitted and warm.
pub fn bank(options: &Options) -> Result<Table> {
    let mut table = Table::new("channels length us_per_example aeon_us times_faster");
    for &(channels, length) in options.pick(SHAPES, &[(1, 32)]) {
        let (folder, walks) = (TempDir::new()?, walks(options.pick(100, 8), channels, length)?);
        let (data, model) = (folder.path().join("walks.jsonl"), folder.path().join("model"));
        let line = |(at, walk): (usize, &Samples)| {
            format!("{}\n", json!({ "features": Vec::from_iter(walk.steps()), "label": at % 2 }))
        };
        std::fs::write(&data, String::from_iter(walks.iter().enumerate().map(line)))?;

        let mut train = programs::sibling("train")?;
        programs::run(
            train.args(["--json", "--recipe=light", "--data"]).arg(&data).arg("--out").arg(&model),
        )?;
        let encoder = Encoder::load(model.join("client"))?;
        ensure!(encoder.width() == FEATURES, "the model has no bank of {FEATURES} features");
        let examples = Vec::from_iter(walks.into_iter().map(Example::Samples));

        let mut repeats = Vec::new();
        for _ in 0..options.pick(3, 1) {
            let mut python = Command::new(&options.python);
            python.args(["-c", include_str!("../../peer/minirocket.py"), &FEATURES.to_string()]);
            let peer = programs::run(python.arg(&data))?;
            let encode = |example| encoder.encode(example).map(drop);
            let ours = milliseconds_of(options, || Ok(examples.iter().try_for_each(encode)?))?;
            repeats
                .push([ours, peer.number("/transform")].map(|ms| 1e3 * ms / examples.len() as f64));
            table.fact("aeon", peer.report["aeon"].clone());
        }
        let each = |of: fn(&[f64; 2]) -> f64| Interval::from_iter(repeats.iter().map(of)).mean;
        table.push(row![
            channels,
            length,
            each(|pair| pair[0]),
            each(|pair| pair[1]),
            each(|pair| pair[1] / pair[0])
        ]);
    }
    table.fact("features", FEATURES);
    Ok(table)
}

fn walks(count: usize, channels: usize, length: usize) -> Result<Vec<Samples>> {
    let mut rng = StdRng::seed_from_u64(1);
    let mut walk = || {
        let mut values = vec![0.0; channels * length];
        for at in channels..values.len() {
            values[at] = values[at - channels] + rng.random_range(-1.0..1.0);
        }
        Ok(Samples::new(channels, values)?)
    };
    (0..count).map(|_| walk()).collect()
}
