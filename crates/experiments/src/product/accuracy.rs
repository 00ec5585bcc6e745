//! What default flags reach under encryption, beside a linear readout of the client's features.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::data::Corpus;
use crate::programs::{self, Finished};
use crate::table::{Interval, row};
use crate::{Options, Table};

/// The name of each data set, its two files under `--data`, and the accuracy to reach.
const SETS: [(&str, &str, &str, f64); 8] = [
    ("sst2", "sst2/train.tsv", "sst2/dev.tsv", 0.85),
    ("rotten-tomatoes", "rotten-tomatoes/train.tsv", "rotten-tomatoes/validation.tsv", 0.79),
    ("trec6", "trec6/train.tsv", "trec6/test.tsv", 0.90),
    ("long-reviews", "long-reviews/train.tsv", "long-reviews/validation.tsv", 0.80),
    ("GunPoint", "timeseries/GunPoint_TRAIN.ts", "timeseries/GunPoint_TEST.ts", 0.98),
    ("ArrowHead", "timeseries/ArrowHead_TRAIN.ts", "timeseries/ArrowHead_TEST.ts", 0.85),
    ("OSULeaf", "timeseries/OSULeaf_TRAIN.ts", "timeseries/OSULeaf_TEST.ts", 0.92),
    ("activities", "activities/train.npy", "activities/test.npy", 0.955),
];

struct Set {
    name: &'static str,
    train: PathBuf,
    test: PathBuf,
    target: Option<f64>,
    /// For `train`, where it must download nothing.
    flags: Vec<OsString>,
}

/// One model's training, and its encrypted run on the test file.
struct Run {
    training: Finished,
    encrypted: Finished,
}

pub fn accuracy(options: &Options) -> Result<Table> {
    let mut table = Table::new(
        "data recipe accuracy seeds target linear class_match error training_s training_cpu_s ring eval_ms_per_example",
    );
    let generated = options.quick.then(|| Corpus::sst2(options)).transpose()?;
    for set in
        generated.as_ref().map_or_else(|| Set::all(options), |corpus| Ok(vec![Set::of(corpus)]))?
    {
        let seeded = |seed: u64| set.run(options, &format!("--seed={seed}"));
        let runs = (0..options.pick(3, 1)).map(seeded).collect::<Result<Vec<_>>>()?;
        let each = |of: &dyn Fn(&Run) -> f64| Vec::from_iter(runs.iter().map(of));
        let mean = |of: &dyn Fn(&Run) -> f64| Interval::from_iter(each(of)).mean;
        let accuracy = |run: &Run| run.encrypted.number("/accuracy");

        // A light model is itself a linear readout.
        let recipe = &runs[0].training.report["recipe"];
        let linear = match recipe == "light" {
            true => mean(&accuracy),
            false => accuracy(&set.run(options, "--recipe=light")?),
        };
        let seeds = Vec::from_iter(each(&accuracy).iter().map(|accuracy| format!("{accuracy:.3}")));
        table.push(row![
            set.name,
            recipe.clone(),
            mean(&accuracy),
            seeds.join(" "),
            set.target,
            linear,
            mean(&|run| run.encrypted.number("/check/class_match")),
            each(&|run| run.encrypted.number("/check/max_abs_error"))
                .into_iter()
                .fold(0.0, f64::max),
            mean(&|run| run.training.milliseconds / 1e3),
            mean(&|run| run.training.cpu_seconds),
            runs[0].encrypted.report["parameters"]["ring_dimension"].clone(),
            mean(&|run| run.encrypted.number("/milliseconds/eval")
                / run.encrypted.number("/examples")),
        ]);
    }
    Ok(table)
}

impl Set {
    fn all(options: &Options) -> Result<Vec<Self>> {
        let folder = options.data.as_ref().context("`accuracy` needs --data DIR")?;
        let names = SETS.map(|set| set.0);
        for name in &options.only {
            ensure!(
                names.contains(&name.as_str()),
                "--only takes {}, not {name}",
                names.join(", ")
            );
        }

        let is_wanted =
            |name: &str| options.only.is_empty() || options.only.iter().any(|only| only == name);
        let set = |(name, train, test, target)| {
            let (train, test) = (folder.join(train), folder.join(test));
            Self { name, train, test, target: Some(target), flags: Vec::new() }
        };
        Ok(SETS.into_iter().filter(|set| is_wanted(set.0)).map(set).collect())
    }

    fn of(corpus: &Corpus) -> Self {
        let vectors = corpus.vectors.iter().flat_map(|path| ["--embeddings".into(), path.into()]);
        let (train, test) = (corpus.train.clone(), corpus.validation.clone());
        Self { name: corpus.name, train, test, target: None, flags: vectors.collect() }
    }

    fn run(&self, options: &Options, flag: &str) -> Result<Run> {
        let (model, mut train) = (TempDir::new()?, programs::sibling("train")?);
        train.args(["--json", flag, &format!("--threads={}", options.threads)]).args(&self.flags);
        train.args((options.quick && flag.starts_with("--seed")).then_some("--epochs=1"));
        train.arg("--data").arg(&self.train).args(labels(&self.train));
        let training = programs::run(train.arg("--out").arg(model.path()))?;

        let mut infer = programs::infer(options, options.threads)?;
        infer.arg("--check").arg("--model").arg(model.path());
        let encrypted =
            programs::run(infer.arg("--input").arg(&self.test).args(labels(&self.test)))?;
        let error = encrypted.number("/check/max_abs_error");
        ensure!(error < 1e-3, "a score of {} is off by {error:.1e}", self.name);
        Ok(Run { training, encrypted })
    }
}

/// The flag for the labels that lie beside a file, if it holds none itself.
fn labels(examples: &Path) -> Vec<OsString> {
    let beside = examples.with_extension("labels");
    if beside.exists() { vec!["--labels".into(), beside.into()] } else { Vec::new() }
}
