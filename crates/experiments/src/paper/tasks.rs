//! Accuracy on the two sentiment data sets.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use anyhow::{Result, ensure};
use serde_json::json;

use crate::data::{self, Corpus};
use crate::options::Profile;
use crate::programs::{self, Finished};
use crate::table::{Interval, row};
use crate::timing::{Attempt, within_budget};
use crate::{Options, Table};

const PACKED: &[&str] = &["--schedule=packed"];
const FOLDED: &[&str] = &["--schedule=folded"];

/// All three models run packed, which compares like with like. HSSM also runs as `infer` would choose,
/// and folded, which multiplies gate and write under encryption as the paper does.
pub fn task(options: &Options) -> Result<Table> {
    let mut table = Table::new(
        "data model form accuracy class_match error ring eval_ms_per_example server_share peak_MB live_ciphertexts skipped",
    );
    for corpus in Corpus::all(options)? {
        for arch in ["multi-decay", "final-attention", "full-attention"] {
            let model =
                corpus.paper_model(&["--arch", arch, "--width", options.pick("128", "4")])?;
            let schedules: &[&[&str]] = match (options.profile, arch) {
                (Some(Profile::Paper), _) => &[&[]],
                (_, "multi-decay") if options.engine.backend.lifts() => &[&[], FOLDED, PACKED],
                (_, "multi-decay") => &[&[], PACKED],
                _ => &[PACKED],
            };
            for flags in schedules {
                table.attempt(row![corpus.name, arch], task_row(options, &corpus, &model, flags)?);
            }
        }
    }
    Ok(table)
}

fn task_row(options: &Options, corpus: &Corpus, model: &Path, flags: &[&str]) -> Result<Attempt> {
    let mut plan = programs::sibling("infer")?;
    plan.args(["plan", "--json", "--backend", options.engine.backend.name()]).args(flags);
    let plan = programs::run(plan.args(profile_flag(options)).arg("--model").arg(model))?;
    if options.profile == Some(Profile::Paper) {
        let examples = data::read(&corpus.validation)?.len() as f64;
        let one = classify(options, model, &corpus.texts_file(1)?, flags)?;
        let seconds = one.number("/milliseconds/eval") * examples / 1e3;
        if let Err(reason) = within_budget(options, seconds) {
            return Ok(Err(reason));
        }
    }

    let runs = (0..options.repeats()).map(|_| classify(options, model, &corpus.validation, flags));
    let runs: Vec<Finished> = runs.collect::<Result<_>>()?;
    let each = |of: &dyn Fn(&Finished) -> f64| runs.iter().map(of).collect::<Interval>();
    let stage = |run: &Finished, name: &str| run.number(&format!("/milliseconds/{name}"));
    let total = |run: &Finished| stage(run, "encrypt") + stage(run, "eval") + stage(run, "decrypt");
    Ok(Ok(row![
        plan.report["form"].clone(),
        runs[0].number("/accuracy"),
        each(&|run| run.number("/check/class_match")).mean,
        runs.iter().map(|run| run.number("/check/max_abs_error")).fold(0.0, f64::max),
        runs[0].report["parameters"]["ring_dimension"].clone(),
        each(&|run| stage(run, "eval") / run.number("/examples")),
        each(&|run| stage(run, "eval") / total(run)).mean,
        each(&|run| run.peak_megabytes).mean,
        plan.report["operations"]["peak_ciphertexts"].clone(),
    ]))
}

pub fn ablation(options: &Options) -> Result<Table> {
    let mut table = Table::new("data decays accuracy points_over_one_decay");
    for corpus in Corpus::all(options)? {
        let (truth, mut single) = (data::read(&corpus.validation)?, Vec::new());
        for decays in ["0.9", "0.25,0.75", "0.1,0.25,0.5,0.75,0.9,0.98"] {
            let model =
                corpus.paper_model(&["--decays", decays, "--width", options.pick("128", "4")])?;
            let run = classify(options, &model, &corpus.validation, &[])?;
            let right =
                |at: usize| f64::from(run.report["predictions"][at]["label"] == truth[at].1);
            let right: Vec<f64> = (0..truth.len()).map(right).collect();
            let gain: Interval =
                right.iter().zip(&single).map(|(own, other)| 100.0 * (own - other)).collect();
            table.push(row![
                corpus.name,
                decays,
                run.number("/accuracy"),
                (!single.is_empty()).then_some(gain)
            ]);
            if single.is_empty() {
                single = right;
            }
        }
    }
    table.fact("intervals", "paired over the examples");
    Ok(table)
}

pub fn audit(options: &Options) -> Result<Table> {
    let mut table = Table::new("data majority toy_features lexical");
    for corpus in Corpus::all(options)? {
        let (train, validation) = (data::read(&corpus.train)?, data::read(&corpus.validation)?);
        let [toy_train, toy_validation, model] =
            ["train.jsonl", "validation.jsonl", "toy"].map(|name| corpus.scratch.path().join(name));
        for (path, examples) in [(&toy_train, &train), (&toy_validation, &validation)] {
            let line = |(text, label): &(String, String)| {
                format!("{}\n", json!({ "values": toy_features(text), "label": label }))
            };
            std::fs::write(path, examples.iter().map(line).collect::<String>())?;
        }
        let mut fit = programs::sibling("train")?;
        fit.args(["--json", "--chunks=3", "--window=1", "--width=8", "--epochs=2", "--data"])
            .arg(&toy_train);
        programs::run(fit.arg("--out").arg(&model))?;
        let toy = classify(options, &model, &toy_validation, &[])?.number("/accuracy");

        // Naive Bayes on the words that a text has, with the first label as the positive class.
        let (mut counts, positive) = (HashMap::<&str, [f64; 2]>::new(), &train[0].1);
        let (mut classes, mut words) = ([0.0; 2], [0.0; 2]);
        for (text, label) in &train {
            let class = usize::from(label == positive);
            classes[class] += 1.0;
            for word in BTreeSet::from_iter(text.split_whitespace()) {
                counts.entry(word).or_insert([1.0; 2])[class] += 1.0;
                words[class] += 1.0;
            }
        }
        let odds = |[against, with]: [f64; 2]| f64::ln(with / against);
        let accuracy = |score: &dyn Fn(&str) -> f64| {
            let right = validation
                .iter()
                .filter(|(text, label)| (score(text) > 0.0) == (label == positive));
            right.count() as f64 / validation.len() as f64
        };
        let evidence = |word: &str| {
            counts
                .get(word)
                .map_or(0.0, |&count| odds(count) - odds(words.map(|n| n + counts.len() as f64)))
        };
        let lexical = accuracy(&|text| {
            odds(classes)
                + BTreeSet::from_iter(text.split_whitespace())
                    .into_iter()
                    .map(evidence)
                    .sum::<f64>()
        });
        table.push(row![corpus.name, accuracy(&|_| odds(classes)), toy, lexical]);
    }
    Ok(table)
}

/// For each third of a text: its length, its mean byte, and its shares of four kinds of character.
fn toy_features(text: &str) -> [[f64; 6]; 3] {
    [0, 1, 2].map(|third| {
        let bytes = &text.as_bytes()[third * text.len() / 3..(third + 1) * text.len() / 3];
        let mean =
            |of: fn(&u8) -> f64| bytes.iter().map(of).sum::<f64>() / bytes.len().max(1) as f64;
        [
            bytes.len() as f64,
            mean(|&byte| byte.into()),
            mean(|byte| b"aeiou".contains(byte).into()),
            mean(|byte| byte.is_ascii_whitespace().into()),
            mean(|byte| byte.is_ascii_punctuation().into()),
            mean(|byte| byte.is_ascii_digit().into()),
        ]
    })
}

fn classify(options: &Options, model: &Path, input: &Path, flags: &[&str]) -> Result<Finished> {
    let mut infer = programs::infer(options, options.threads)?;
    infer.args(profile_flag(options)).args(flags);
    let run =
        programs::run(infer.arg("--check").arg("--model").arg(model).arg("--input").arg(input))?;
    let error = run.number("/check/max_abs_error");
    ensure!(error < 1e-3, "a score is off by {error:.1e}");
    Ok(run)
}

fn profile_flag(options: &Options) -> Option<&'static str> {
    (options.profile == Some(Profile::Paper)).then_some("--profile=paper")
}
