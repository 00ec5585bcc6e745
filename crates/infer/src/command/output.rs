//! Results, for people or as JSON.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use hssm_exchange::usage::Bytes;
use hssm_features::grades::figure;
use hssm_features::{Dataset, Format, TableLayout};
use serde::Serialize;
use serde_json::{Value, json};

use super::options::Model;
use super::overwrite::check_output;
use super::print::{print_json, printable, size};
use crate::report::Report;
use crate::{Example, Prediction};

/// With `--output`, more predictions than this are not also printed.
const SHOWN: usize = 10;

#[derive(Args)]
pub(super) struct Output {
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,

    /// Also write the predictions as .csv, .tsv or .jsonl
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// A report with the classes, in the order of its scores.
#[derive(Serialize)]
pub(super) struct Labelled<'a> {
    pub labels: &'a [String],
    #[serde(flatten)]
    pub report: &'a Report,
}

impl Output {
    /// Fails before the work if the file can't be written.
    pub(super) fn check<'a>(
        &self,
        model: &Model,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<()> {
        let Some(path) = &self.output else { return Ok(()) };
        hssm_features::check_table_path(path)
            .map_err(|cause| crate::Error::Usage(cause.to_string()))?;
        check_output(path, model, inputs)
    }

    /// `data` is empty where the examples are not at hand.
    pub(super) fn show(&self, report: &Report, labels: &[String], data: &Dataset) -> Result<()> {
        let text = |at: usize| data.examples.get(at).and_then(Example::text);
        // One row of a file is no longer one example where recordings were gathered or cut.
        let is_gathered =
            data.schema.layout == Some(TableLayout::Long) || data.schema.segment.is_some();
        let source =
            |at: usize| data.origins.get(at).filter(|origin| is_gathered || origin.file.is_some());

        if let Some(path) = &self.output {
            let row = |(at, prediction)| {
                let source = source(at).map(|origin| ("source".into(), origin.to_string().into()));
                let text = text(at).map(|text| ("text".into(), text.into()));
                Vec::from_iter(
                    source.into_iter().chain(text).chain(cells(prediction, labels, path)),
                )
            };
            let rows = report.predictions.iter().enumerate().map(row);
            let first: Vec<(String, Value)> = rows.clone().next().unwrap_or_default();
            let header = Vec::from_iter(first.iter().map(|(name, _)| name.as_str()));
            hssm_features::write_table(
                path,
                &header,
                rows.map(|row| row.into_iter().map(|cell| cell.1).collect()),
            )?;
        }
        if self.json {
            return print_json(&Labelled { labels, report });
        }
        let mut out = io::BufWriter::new(io::stdout().lock());
        let width = labels.iter().map(|label| label.chars().count()).max().unwrap_or(0);
        if self.output.is_none() || report.examples <= SHOWN {
            for (at, prediction) in report.predictions.iter().enumerate() {
                let source = source(at).map_or(String::new(), |origin| {
                    format!(" ({})", printable(&origin.to_string()))
                });
                let excerpt =
                    text(at).map_or_else(|| format!("example {}", at + 1), excerpt) + &source;
                writeln!(out, "{}  {excerpt}", describe(prediction, width))?;
            }
            writeln!(out)?;
            if let Some(first) = data.examples.first().filter(|_| report.encrypted) {
                writeln!(out, "{}\n", in_plain_words(report, first))?;
            }
        }
        summarize(report, &mut out)?;
        Ok(out.flush()?)
    }
}

/// The names and values of an answer's columns in the table at `path`.
fn cells(prediction: &Prediction, labels: &[String], path: &Path) -> Vec<(String, Value)> {
    let has_lists = Format::by_extension(path) == Some(Format::Jsonl);
    let answer = match (prediction.value, &prediction.labels) {
        (Some(value), _) => return vec![("value".into(), value.into())],
        (_, Some(given)) => {
            ("labels", if has_lists { json!(given) } else { given.join("|").into() })
        }
        _ => ("label", json!(prediction.label)),
    };
    let fixed = [
        answer,
        ("confidence", json!(prediction.confidence)),
        ("too_close_to_call", json!(prediction.too_close_to_call)),
    ];
    let scores = labels
        .iter()
        .zip(&prediction.scores)
        .map(|(label, &score)| (format!("score_{label}"), score.into()));
    fixed.into_iter().map(|(name, value)| (name.into(), value)).chain(scores).collect()
}

pub(super) fn describe(prediction: &Prediction, width: usize) -> String {
    let answer = match prediction.given() {
        _ if prediction.value.is_some() => return format!("{:>10}", prediction.label),
        [] => "(no label)".into(),
        given => printable(&given.join(", ")),
    };
    let flag = if prediction.too_close_to_call {
        "  [too close to call: the margin is within the error bound]"
    } else {
        ""
    };
    format!("{answer:width$}  {:5.1}%{flag}", 100.0 * prediction.confidence)
}

/// What a whole round trip encrypted and what that cost, for a reader who knows nothing of CKKS.
fn in_plain_words(report: &Report, first: &Example) -> String {
    let Report { examples, milliseconds: time, bytes, .. } = report;
    let kind = if first.text().is_some() { "text" } else { "example" };
    let input = match examples {
        1 => format!("Your {kind} was"),
        _ => format!("Your {examples} {kind}s were"),
    };
    let (request, reply) = (size(bytes.request), size(bytes.reply));
    let each_time = duration(time.features + time.encrypt + time.eval + time.decrypt);
    let once = duration(time.setup + time.keygen);
    // A server that has the keys is not sent them again.
    let keys = match bytes.eval_key {
        0 => "the keys".into(),
        sent => format!("{} of keys", size(sent)),
    };
    format!(
        "{input} encrypted into {request}, and the model ran on that without decrypting it.\n\
         Its encrypted answer of {reply} took {each_time}, after {once} to set up the model and {keys}."
    )
}

pub(super) fn summarize(report: &Report, out: &mut impl Write) -> io::Result<()> {
    let Report { parameters, milliseconds: time, bytes, .. } = report;
    if let Some(accuracy) = report.accuracy {
        writeln!(out, "accuracy  {accuracy:.4} on {} examples", report.examples)?;
    }
    if let Some(f1) = report.macro_f1 {
        let recalls = report
            .recall
            .iter()
            .take(SHOWN)
            .map(|(label, recall)| format!("{} {recall:.3}", printable(label)));
        let more = (report.recall.len() > SHOWN).then(|| "and more".into());
        list(out, "recall", recalls.chain(more).chain([format!("macro F1 {f1:.4}")]))?;
    }
    if let Some(rmse) = report.rmse {
        writeln!(out, "rmse      {} on {} examples", figure(rmse), report.examples)?;
    }
    let has_values = report.predictions.first().is_some_and(|first| first.value.is_some());
    if let Some(check) = report.check.filter(|_| has_values) {
        writeln!(out, "check     values are within {:.1e} of plaintext", check.max_abs_error)?;
    } else if let Some(check) = report.check {
        writeln!(
            out,
            "check     {}% of classes match plaintext; largest score error {:.1e}",
            (1e4 * check.class_match).floor() / 100.0,
            check.max_abs_error
        )?;
    }
    let backend = printable(&report.backend)
        + &report.kernel.map_or_else(String::new, |kernel| format!(" ({kernel})"));
    if report.encrypted {
        let (ring, bits, security) =
            (parameters.ring_dimension, parameters.log2_modulus, parameters.security_bits);
        write!(out, "security  {security}-bit CKKS on {backend}: ring {ring}, {bits}-bit modulus")?;
        // A language model's bound is for its worst input, and tells nothing.
        if report.error_bound < 1.0 {
            let estimated = if report.error_proved { "" } else { " (estimated)" };
            write!(out, "; scores within {:.1e}{estimated}", report.error_bound)?;
        }
        writeln!(out)?;
    } else {
        writeln!(out, "security  none: the {backend} backend encrypts nothing")?;
    }
    if let Some(device) = &report.device {
        let peak = device.peak_bytes.map(|bytes| format!(", peak memory {}", size(bytes as usize)));
        writeln!(out, "device    {}{}", device.id, peak.unwrap_or_default())?;
    }
    if let (Some(level), Some(degree)) = (parameters.final_level, parameters.noise_scale_degree) {
        writeln!(out, "scores    at level {level}, noise-scale degree {degree}")?;
    }
    list(out, "sizes", list_sizes(bytes).into_iter())?;
    let times = [
        ("setup", time.setup),
        ("features", time.features),
        ("keygen", time.keygen),
        ("encrypt", time.encrypt),
        ("eval", time.eval),
        ("decrypt", time.decrypt),
    ];
    list(
        out,
        "times",
        times
            .into_iter()
            .filter(|entry| entry.1 > 0.0)
            .map(|(name, ms)| format!("{name} {}", duration(ms))),
    )
}

pub(super) fn list_sizes(bytes: &Bytes) -> Vec<String> {
    let sizes =
        [("request", bytes.request), ("reply", bytes.reply), ("evaluation key", bytes.eval_key)];
    let sizes = sizes.into_iter().filter(|entry| entry.1 > 0);
    sizes.map(|(name, bytes)| format!("{name} {}", size(bytes))).collect()
}

fn list(out: &mut impl Write, name: &str, entries: impl Iterator<Item = String>) -> io::Result<()> {
    let entries: Vec<String> = entries.collect();
    if entries.is_empty() { Ok(()) } else { writeln!(out, "{name:10}{}", entries.join(", ")) }
}

fn duration(milliseconds: f64) -> String {
    if milliseconds < 1e3 {
        format!("{milliseconds:.1} ms")
    } else {
        format!("{:.2} s", milliseconds / 1e3)
    }
}

fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(72).collect();
    printable(&start) + if start.len() < text.len() { "…" } else { "" }
}
