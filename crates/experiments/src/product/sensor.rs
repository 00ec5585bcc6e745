//! A wearable's stream through `infer stream`, on each schedule for streams.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use hssm_features::{Example, ReadOptions};
use serde_json::json;
use tempfile::TempDir;

use crate::programs::{self, Finished};
use crate::table::{Interval, row};
use crate::{Options, Table};

/// Trains a diagonal block on BasicMotions, and streams the samples of the test recordings. Every
/// repeat runs each contender in turn.
pub fn sensor(options: &Options) -> Result<Table> {
    ensure!(options.engine.backend.lifts(), "only openfhe and native run the lifted schedule");
    let scratch = TempDir::new()?;
    let [model, input] = ["model", "steps.csv"].map(|name| scratch.path().join(name));
    let [train, test] = recordings(options, scratch.path())?;
    let mut fit = programs::sibling("train")?;
    fit.args(["--json", "--recipe=trained", "--per-token"])
        .args(options.quick.then_some("--epochs=1"));
    programs::run(fit.arg("--data").arg(train).arg("--out").arg(&model))?;

    // A state is full after four blocks of the slowest decay, 0.98, which are 1,100 steps.
    let steps = options.pick(1200, 4);
    fs::write(&input, samples(&test, steps)?)?;
    let stream = |program: Option<&PathBuf>, flags: &[&str]| -> Result<Finished> {
        let mut infer =
            program.map_or_else(|| programs::sibling("infer"), |path| Ok(Command::new(path)))?;
        infer.args(["stream", "--json", "--threads=1", "--check", &format!("--every={steps}")]);
        infer.args(options.engine_flags()).args(flags);
        let run = programs::run(infer.arg("--model").arg(&model).arg("--input").arg(&input))?;
        ensure!(
            run.number("/check/max_abs_error") < 1e-3,
            "the readout is off: {}",
            run.report["check"]
        );
        Ok(run)
    };

    let mut contenders: Vec<(&str, _, &[&str])> =
        vec![("lifted", None, &[]), ("levelled", None, &["--schedule=levelled"])];
    contenders.extend(options.against.iter().map(|program| ("--against", Some(program), &[][..])));
    let round = |_| contenders.iter().map(|&(_, program, flags)| stream(program, flags)).collect();
    let rounds: Vec<Vec<Finished>> = (0..options.pick(3, 2)).map(round).collect::<Result<_>>()?;

    let mut table = Table::new(
        "schedule ring step_bytes state_bytes readout_bytes encrypt_ms server_ms times_lifted error",
    );
    let per_step = |run: &Finished, pointer: &str| run.number(pointer) / steps as f64;
    let server = |run: &Finished| per_step(run, "/milliseconds/eval");
    for (at, &(name, ..)) in contenders.iter().enumerate() {
        let (each, first) = (
            |of: &dyn Fn(&[Finished]) -> f64| {
                rounds.iter().map(|round| of(round)).collect::<Interval>()
            },
            &rounds[0][at],
        );
        table.push(row![
            name,
            first.report["parameters"]["ring_dimension"].clone(),
            per_step(first, "/bytes/request") as u64,
            first.report["state_bytes"].clone(),
            first.report["bytes"]["reply"].clone(),
            each(&|round| per_step(&round[at], "/milliseconds/encrypt")),
            each(&|round| server(&round[at])),
            each(&|round| server(&round[at]) / server(&round[0])),
            rounds.iter().map(|round| round[at].number("/check/max_abs_error")).fold(0.0, f64::max),
        ]);
    }
    table.fact("steps", steps);
    Ok(table)
}

/// The files to train on and to stream. A quick form has waves of two heights in both.
fn recordings(options: &Options, scratch: &Path) -> Result<[PathBuf; 2]> {
    if !options.quick {
        let data = options
            .data
            .as_ref()
            .context("it needs --data DIR, with timeseries/BasicMotions_TRAIN.ts")?;
        return Ok(
            ["TRAIN", "TEST"].map(|split| data.join(format!("timeseries/BasicMotions_{split}.ts")))
        );
    }
    let line = |at: u8| {
        let wave = (0..8).map(|t| [f32::from(1 + at % 2) * f32::from(at + t).sin(), f32::from(t)]);
        format!("{}\n", json!({ "values": Vec::from_iter(wave), "label": at % 2 }))
    };
    let path = scratch.join("waves.jsonl");
    fs::write(&path, (0..20).map(line).collect::<String>())?;
    Ok([path.clone(), path])
}

/// The first samples of a file's recordings, end to end, as a table with one a row.
fn samples(path: &Path, count: usize) -> Result<String> {
    let examples = hssm_features::read_labelled(path, &ReadOptions::default())?.examples;
    let recordings = examples.iter().filter_map(|example| match example {
        Example::Samples(samples) => Some(samples),
        _ => None,
    });
    let line = |step: &[f32]| Vec::from_iter(step.iter().map(f32::to_string)).join(",") + "\n";
    Ok(recordings.flat_map(|samples| samples.steps()).take(count).map(line).collect())
}
