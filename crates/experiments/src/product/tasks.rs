//! Users' tasks under encryption: a logger's table, two regressions, a rare class and another language.

use std::ffi::OsString;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::table::{Interval, row};
use crate::{Options, Table, programs};

/// An engine's remaining life counts up to so many cycles, since wear doesn't show before.
const MAX_LIFE: usize = 125;
/// The cycles that a prediction is made from.
const CYCLES: usize = 30;

struct Set {
    name: &'static str,
    files: [PathBuf; 2],
    flags: String,
    /// Where the figure stands in the JSON of `infer`, and where that of a model that sees nothing does in that of `train`.
    figure: &'static str,
    baseline: &'static str,
    target: Option<f64>,
}

pub fn tasks(options: &Options) -> Result<Table> {
    let mut table = Table::new(
        "data recipe figure mean seeds target baseline accuracy class_match error training_cpu_s",
    );
    let scratch = TempDir::new()?;
    let is_wanted =
        |set: &Set| options.only.is_empty() || options.only.iter().any(|name| name == set.name);
    for set in sets(options, scratch.path())?.into_iter().filter(is_wanted) {
        let runs = (0..options.pick(3, 1))
            .map(|seed| set.run(options, seed))
            .collect::<Result<Vec<_>>>()?;
        let encrypted =
            |pointer: &str| Vec::from_iter(runs.iter().map(|[_, asked]| asked.number(pointer)));
        let mean = |values: Vec<f64>| Interval::from_iter(values).mean;
        let seeds =
            Vec::from_iter(encrypted(set.figure).iter().map(|figure| format!("{figure:.4}")));
        let recipes = Vec::from_iter(
            runs.iter().filter_map(|[trained, _]| trained.report["recipe"].as_str()),
        );
        table.push(row![
            set.name,
            recipes.join(" "),
            &set.figure[1..],
            mean(encrypted(set.figure)),
            seeds.join(" "),
            set.target,
            runs[0][0].number(set.baseline),
            mean(encrypted("/accuracy")),
            mean(encrypted("/check/class_match")),
            encrypted("/check/max_abs_error").into_iter().fold(0.0, f64::max),
            mean(runs.iter().map(|[trained, _]| trained.cpu_seconds).collect()),
        ]);
    }
    Ok(table)
}

fn sets(options: &Options, scratch: &Path) -> Result<Vec<Set>> {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("../features/tests/cases");
    let classes = |name, files, flags: &str, target| Set {
        name,
        files,
        flags: flags.into(),
        figure: "/accuracy",
        baseline: "/majority_accuracy",
        target,
    };
    let values = |name, files, flags: &str, target| Set {
        figure: "/rmse",
        baseline: "/baseline_rmse",
        ..classes(name, files, flags, target)
    };
    if options.quick {
        let file = cases.join("12-regression.ts");
        return Ok(vec![values(
            "generated",
            [file.clone(), file],
            "--recipe=light --width=84",
            None,
        )]);
    }

    let data = options.data.as_ref().context("`tasks` needs --data DIR")?;
    let both = |folder: &Path, names: [&str; 2]| names.map(|name| folder.join(name));
    let chinese = both(&cases, ["03-chinese-train.csv", "03-chinese-test.csv"]);
    Ok(vec![
        classes(
            "occupancy",
            both(data, ["occupancy/datatraining.txt", "occupancy/datatest.txt"]),
            "--label-column=Occupancy --segment=8 --hop=1",
            Some(0.96),
        ),
        values(
            "turbofan",
            turbofans(&data.join("turbofan"), scratch)?,
            &format!("--task=regress --label-column=life --segment={CYCLES} --hop=1"),
            Some(15.0),
        ),
        values(
            "Covid3Month",
            both(data, ["timeseries/Covid3Month_TRAIN.ts", "timeseries/Covid3Month_TEST.ts"]),
            "",
            None,
        ),
        Set {
            figure: "/recall/alert",
            ..classes("rare", both(&cases, ["04-rare-train.csv", "04-rare-test.csv"]), "", None)
        },
        classes("chinese", chinese.clone(), "", None),
        classes("multilingual", chinese, "--embeddings=multilingual", None),
    ])
}

impl Set {
    /// The training, which only scores the test file, and the encrypted run on it with no flag.
    fn run(&self, options: &Options, seed: usize) -> Result<[programs::Finished; 2]> {
        let (model, mut train) = (TempDir::new()?, programs::sibling("train")?);
        let [data, test] = self.files.each_ref().map(OsString::from);
        train.args([
            "--json",
            &format!("--seed={seed}"),
            &format!("--threads={}", options.threads),
        ]);
        train
            .args(self.flags.split_whitespace())
            .arg("--data")
            .arg(data)
            .arg("--validation")
            .arg(&test);
        let trained = programs::run(train.arg("--out").arg(model.path()))?;

        let mut infer = programs::infer(options, options.threads)?;
        let asked = programs::run(
            infer.arg("--check").arg("--model").arg(model.path()).arg("--input").arg(test),
        )?;
        let (error, bound) = (asked.number("/check/max_abs_error"), asked.number("/error_bound"));
        ensure!(
            error <= bound,
            "an answer of {} is off by {error:.1e}, beyond the bound of {bound:.1e}",
            self.name
        );
        Ok([trained, asked])
    }
}

/// Writes NASA's files as tables with a column of the remaining life. The test engines are asked once
/// each, about their last cycles, as is usual.
fn turbofans(folder: &Path, scratch: &Path) -> Result<[PathBuf; 2]> {
    let read = |name: &str| {
        fs::read_to_string(folder.join(name)).with_context(|| format!("cannot read {name}"))
    };
    let lives = read("RUL_FD001.txt")?
        .split_whitespace()
        .map(str::parse)
        .collect::<Result<Vec<usize>, _>>()?;
    let sensors = String::from_iter((1..=21).map(|number| format!("sensor{number},")));

    let table = |name: &str, lives: Option<&[usize]>| -> Result<PathBuf> {
        let text = read(name)?;
        let rows = Vec::from_iter(
            text.lines()
                .map(|line| Vec::from_iter(line.split_whitespace()))
                .filter(|row| !row.is_empty()),
        );
        let mut table = format!("engine,cycle,setting1,setting2,setting3,{sensors}life\n");
        for (engine, cycles) in rows.chunk_by(|a, b| a[0] == b[0]).enumerate() {
            let at_end = lives
                .map_or(Some(&0), |lives| lives.get(engine))
                .context("an engine has no remaining life")?;
            let skipped = if lives.is_some() { cycles.len().saturating_sub(CYCLES) } else { 0 };
            for (at, row) in cycles.iter().enumerate().skip(skipped) {
                writeln!(
                    table,
                    "{},{}",
                    row.join(","),
                    MAX_LIFE.min(at_end + cycles.len() - 1 - at)
                )?;
            }
        }
        let path = scratch.join(name).with_extension("csv");
        fs::write(&path, table)?;
        Ok(path)
    };
    Ok([table("train_FD001.txt", None)?, table("test_FD001.txt", Some(&lives))?])
}
