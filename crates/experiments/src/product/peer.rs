//! Whole processes of `infer`: against TenSEAL, and against themselves at ten times the size.

use std::path::Path;
use std::process::Command;

use anyhow::{Error, Result};
use hssm_core::backend::conformance::Samples;
use hssm_core::{Model, Plan};
use serde_json::Value;

use crate::data::Corpus;
use crate::programs::{self, Finished};
use crate::rig;
use crate::table::{Interval, row};
use crate::timing::Timed;
use crate::{Options, Table};

const EXAMPLES: usize = 4096;

/// Each repeat runs both sides, one after the other, and gives each ratio once.
pub fn peer(options: &Options) -> Result<Table> {
    let (corpus, width) = (Corpus::all(options)?.remove(0), options.pick(128, 4));
    let (model, texts) =
        (corpus.paper_model(&["--width", &width.to_string()])?, corpus.texts_file(EXAMPLES)?);
    let plan = Plan::new(&Model::load(&model)?, options.engine.backend.schedule())?;
    let inputs = Samples::new(1).inputs(plan.model(), 1)?;
    let circuit = plan.compile(plan.contract().shape(&inputs)?)?;
    let single = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let (mut repeats, mut version) = (Vec::new(), Value::Null);
    for _ in 0..options.repeats() {
        let mut python = Command::new(&options.python);
        let peer = programs::run(python.args([
            "-c",
            include_str!("../../peer/task.py"),
            &(4 * width).to_string(),
        ]))?;
        let (one, two) =
            (classify(options, 1, &model, &texts)?, classify(options, 2, &model, &texts)?);
        let timed =
            Timed { options, model: plan.model(), circuit: circuit.clone(), inputs: &inputs };
        let query =
            single.install(|| rig::connect(options, plan.contract(), &circuit.keys(), timed))?;
        let query: Interval = query.map_err(Error::msg)?.totals.into_iter().collect();
        let cold =
            programs::run(programs::infer(options, 1)?.args(["--text", "a gorgeous, witty film"]))?;
        let stages: f64 =
            ["/encrypt", "/eval", "/decrypt"].map(|stage| peer.number(stage)).iter().sum();
        repeats.push([
            [one.number("/milliseconds/eval"), peer.number("/eval")].map(|ms| ms / EXAMPLES as f64),
            [one.number("/milliseconds/encrypt"), peer.number("/encrypt")]
                .map(|ms| ms / EXAMPLES as f64),
            [query.mean, peer.number("/query")],
            [one.milliseconds, stages],
            [two.milliseconds, one.milliseconds],
            [cold.milliseconds, 10.0 * peer.number("/query")],
        ]);
        version = peer.report["tenseal"].clone();
    }
    let mut table = Table::new("figure ms against against_ms times_faster target");
    let figures = [
        ("server, per example", "TenSEAL", 60.0),
        ("client encryption, per example", "TenSEAL", 2.0),
        ("one query: encrypt, evaluate, decrypt", "TenSEAL", 3.0),
        ("whole process, text to labels", "TenSEAL's three stages", 5.0),
        ("whole process, two threads", "one thread", 1.7),
        ("cold start, built-in model", "ten TenSEAL queries", 1.0),
    ];
    for (at, (figure, against, target)) in figures.into_iter().enumerate() {
        let each = |of: fn([f64; 2]) -> f64| {
            repeats.iter().map(|repeat| of(repeat[at])).collect::<Interval>()
        };
        table.push(row![
            figure,
            each(|pair| pair[0]),
            against,
            each(|pair| pair[1]),
            each(|pair| pair[1] / pair[0]),
            target
        ]);
    }
    table.fact("tenseal", version);
    table.fact("ring", plan.contract().parameters.ring());
    if options.engine.backend.encrypts() {
        table.annex("deep", crate::deep::deep(options)?);
    }
    Ok(table)
}

pub fn scaling(options: &Options) -> Result<Table> {
    let (corpus, mut table) =
        (Corpus::all(options)?.remove(0), Table::new("examples steps process_ms eval_ms peak_MB"));
    let few = options.pick(8192, 64);
    for (examples, steps) in [(few, 4), (10 * few, 4), (few, 40)] {
        let model = corpus.paper_model(&[
            "--chunks",
            &steps.to_string(),
            "--width",
            options.pick("128", "4"),
        ])?;
        let texts = corpus.texts_file(examples)?;
        let runs =
            (0..options.repeats()).map(|_| classify(options, options.threads, &model, &texts));
        let runs: Vec<Finished> = runs.collect::<Result<_>>()?;
        let each = |of: fn(&Finished) -> f64| runs.iter().map(of).collect::<Interval>();
        let eval = each(|run| run.number("/milliseconds/eval"));
        table.push(row![
            examples,
            steps,
            each(|run| run.milliseconds),
            eval,
            each(|run| run.peak_megabytes).mean
        ]);
    }
    Ok(table)
}

fn classify(options: &Options, threads: u16, model: &Path, texts: &Path) -> Result<Finished> {
    programs::run(
        programs::infer(options, threads)?.arg("--model").arg(model).arg("--input").arg(texts),
    )
}
