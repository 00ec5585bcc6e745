//! Results, for people or as JSON.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use hssm_exchange::usage::Bytes;
use serde::Serialize;
use serde_json::{Value, json};

use super::options::{Model, check_output};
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

    /// `examples` is empty where they are not at hand.
    pub(super) fn show(
        &self,
        report: &Report,
        labels: &[String],
        examples: &[Example],
    ) -> Result<()> {
        let text = |at: usize| examples.get(at).and_then(Example::text);
        if let Some(path) = &self.output {
            let scores: Vec<String> = labels.iter().map(|label| format!("score_{label}")).collect();
            let fixed = ["label", "confidence", "too_close_to_call"]
                .into_iter()
                .chain(scores.iter().map(String::as_str));
            let header: Vec<&str> = text(0).map(|_| "text").into_iter().chain(fixed).collect();
            let row = |(at, p): (usize, &Prediction)| -> Vec<Value> {
                let fixed = [json!(p.label), json!(p.confidence), json!(p.too_close_to_call)];
                text(at)
                    .map(Value::from)
                    .into_iter()
                    .chain(fixed)
                    .chain(p.scores.iter().map(|&score| score.into()))
                    .collect()
            };
            hssm_features::write_table(
                path,
                &header,
                report.predictions.iter().enumerate().map(row),
            )?;
        }
        if self.json {
            return print_json(&Labelled { labels, report });
        }
        let mut out = io::BufWriter::new(io::stdout().lock());
        let width = labels.iter().map(|label| label.chars().count()).max().unwrap_or(0);
        if self.output.is_none() || report.examples <= SHOWN {
            for (at, prediction) in report.predictions.iter().enumerate() {
                let excerpt = text(at).map_or_else(|| format!("example {}", at + 1), excerpt);
                writeln!(out, "{}  {excerpt}", describe(prediction, width))?;
            }
            writeln!(out)?;
        }
        summarize(report, &mut out)?;
        Ok(out.flush()?)
    }
}

pub(super) fn describe(prediction: &Prediction, width: usize) -> String {
    let flag = if prediction.too_close_to_call {
        "  [too close to call: the margin is within the error bound]"
    } else {
        ""
    };
    format!("{:width$}  {:5.1}%{flag}", printable(&prediction.label), 100.0 * prediction.confidence)
}

pub(super) fn summarize(report: &Report, out: &mut impl Write) -> io::Result<()> {
    let Report { parameters, milliseconds: time, bytes, .. } = report;
    if let Some(accuracy) = report.accuracy {
        writeln!(out, "accuracy  {accuracy:.4} on {} examples", report.examples)?;
    }
    if let Some(check) = report.check {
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
    let duration =
        |ms: f64| if ms < 1e3 { format!("{ms:.1} ms") } else { format!("{:.2} s", ms / 1e3) };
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

fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(72).collect();
    printable(&start) + if start.len() < text.len() { "…" } else { "" }
}
