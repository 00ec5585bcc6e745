//! `infer stream`.

use std::fs::File;
use std::io::ErrorKind::BrokenPipe;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::{Args, value_parser};
use hssm_core::model::Steps;
use hssm_core::{Fingerprint, files, wire};
use hssm_features::{Dataset, Format, Place, ReadOptions, read_lines, read_steps};
use serde::Serialize;

use super::flags::{Flags, STREAM, STREAM_OF_TEXT};
use super::help;
use super::options::{Model, ScheduleFlag};
use super::output::{Labelled, describe, summarize};
use super::overwrite::{check_output, key_files};
use super::print::{print_json, size, tell, tell_security};
use crate::local::{Local, LocalStream};
use crate::{Engine, Example, Samples};

#[derive(Args)]
#[command(after_help = help::STREAM.examples, after_long_help = help::STREAM.long())]
#[command(
    mut_arg("labels", |flag| flag.hide(true)),
    mut_arg("format", |flag| flag.hide(true)),
    mut_arg("quoted", |flag| flag.hide(true)),
    mut_arg("group_column", |flag| flag.hide(true)),
    mut_arg("segment", |flag| flag.hide(true)),
    mut_arg("hop", |flag| flag.hide(true)),
    mut_arg("layout", |flag| flag.hide(true)),
    mut_arg("channels_first", |flag| flag.hide(true)),
    mut_arg("sheet", |flag| flag.hide(true)),
)]
pub(super) struct RunStream {
    #[command(flatten)]
    model: Model,

    /// The new steps: a table with one a row, or a text with one a token; `-` is standard input
    #[arg(long, value_name = "FILE", default_value = "-")]
    input: PathBuf,

    /// Go on from this encrypted state if it exists, and save it when the input ends
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,

    /// The folder of the state's keys, made if need be [default: in the user's data folder]
    #[arg(long, value_name = "DIR")]
    keys: Option<PathBuf>,

    /// Read out after every N rows or lines, and at the end [default: 1; with --json and no --check, only at the end]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    every: Option<u64>,

    /// Also save the state after every N rows or lines
    #[arg(long, value_name = "N", requires = "state", value_parser = value_parser!(u64).range(1..))]
    save_every: Option<u64>,

    #[command(flatten)]
    engine: Engine,

    #[command(flatten)]
    schedule: ScheduleFlag,

    /// Also run the plaintext model, and compare every readout
    #[arg(long)]
    check: bool,

    /// Print one JSON object, at the end
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    reading: ReadOptions,
}

#[derive(Serialize)]
struct StreamReport<'a> {
    #[serde(flatten)]
    report: Labelled<'a>,
    steps: u64,
    state_bytes: usize,
    /// No backend has the operation.
    bootstraps: u32,
}

/// A stream under way, with the fingerprint that its state file should have.
struct Run<'a> {
    options: &'a RunStream,
    labels: &'a [String],
    stream: LocalStream<'a>,
    stored: Option<Fingerprint>,
    rows: u64,
    /// The step of the last readout.
    shown: u64,
}

impl RunStream {
    pub(super) fn run(self, flags: &Flags) -> Result<()> {
        let package = self.model.package()?;
        if let Some(state) = &self.state {
            let keys = key_files(self.keys.as_deref());
            check_output(state, &self.model, keys.iter().chain([&self.input]))?;
        }
        let kept = Local::kept_schedule(self.state.as_deref(), self.keys.as_deref())?;
        let schedule = match (self.schedule.get(true)?, kept) {
            (Some(named), Some(kept)) if named != kept => {
                let problem =
                    format!("the state or its key is for the {kept} schedule; drop --schedule");
                return Err(crate::Error::Usage(problem).into());
            }
            (named, kept) => {
                named.or(kept).map_or_else(|| package.best(self.engine.backend, true), Ok)?
            }
        };
        let local = Local::new(package, &self.engine, Some(schedule))?;
        tell_security(local.contract());
        check_input(&self.input, flags, local.encoder().channels().is_none())?;
        if local.encoder().steps() != Steps::Any {
            tell(
                "warning",
                "this model was trained on pooled steps, and a stream takes one for each token or sample; train with --per-token",
            );
        }
        let input: Box<dyn Read> = match self.input.to_str() {
            Some("-") => Box::new(io::stdin()),
            _ => Box::new(File::open(&self.input).map_err(|cause| hssm_core::Error::Io {
                action: "read",
                path: self.input.clone(),
                cause,
            })?),
        };
        let stored = self.state.as_deref().map(fingerprint).transpose()?.flatten();
        let keys = if self.keys.is_none() && self.state.is_some() {
            Some(local.stream_keys()?)
        } else {
            self.keys.clone()
        };
        let stream = local.stream(
            keys.as_deref(),
            self.state.as_deref().filter(|_| stored.is_some()),
            self.check,
        )?;
        let (labels, name) = (local.encoder().labels(), files::input_name(&self.input));
        let mut run = Run { options: &self, labels, stream, stored, rows: 0, shown: 0 };
        let in_input = |error: hssm_features::Error| error.in_file(name);
        let note = |notes: Vec<String>| notes.iter().for_each(|note| tell("note", note));
        if let Some(width) = local.encoder().channels() {
            let mut rows = read_steps(input, &self.reading, width)
                .map_err(in_input)?
                .matching(local.encoder().schema());
            let mut is_warned = false;
            while let (Some(row), ()) = (rows.next(), note(rows.take_notes())) {
                let mut step =
                    Dataset::new(vec![Samples::new(width, row.map_err(in_input)?)?.into()], None);
                step.origins.push(Place::Row(run.rows as usize + 1).into());
                if let Some(warning) = local.encoder().out_of_range(&step).filter(|_| !is_warned) {
                    tell("warning", &warning);
                    is_warned = true;
                }
                run.take(&step.examples[0])?;
            }
        } else {
            let mut lines = read_lines(input, &self.reading).map_err(in_input)?;
            while let (Some(line), ()) = (lines.next(), note(lines.take_notes())) {
                run.take(&Example::Text(line.map_err(in_input)?))?;
            }
        }
        run.finish()
    }
}

impl Run<'_> {
    fn take(&mut self, example: &Example) -> Result<()> {
        let RunStream { every, save_every, json, check, .. } = *self.options;
        self.stream.push(example)?;
        self.rows += 1;
        if save_every.is_some_and(|count| self.rows.is_multiple_of(count)) {
            self.save()?;
        }
        if every
            .or((check || !json).then_some(1))
            .is_some_and(|count| self.rows.is_multiple_of(count))
        {
            self.read_out()?;
        }
        Ok(())
    }

    fn read_out(&mut self) -> Result<()> {
        let steps = self.stream.steps()?;
        if steps > std::mem::replace(&mut self.shown, steps) {
            let prediction = self.stream.read_out()?;
            if self.options.json {
                return Ok(());
            }
            match writeln!(io::stdout(), "step {steps:<8} {}", describe(prediction, 0)) {
                // With no reader left, the state still has to take the whole input.
                Err(cause) if cause.kind() == BrokenPipe && self.options.state.is_some() => {}
                written => written?,
            }
        }
        Ok(())
    }

    /// Gives the state's size.
    fn save(&mut self) -> Result<usize> {
        let state = self.stream.state()?;
        if let Some(path) = &self.options.state {
            if fingerprint(path)? != self.stored {
                bail!(
                    "{} was changed by another program while this stream ran, and is left as that wrote it",
                    path.display()
                );
            }
            files::write_output(path, &state)?;
            self.stored = Some(Fingerprint::of(&state));
        }
        Ok(state.len())
    }

    fn finish(mut self) -> Result<()> {
        let steps = self.stream.steps()?;
        if steps == 0 {
            bail!("the input is empty, so the stream has no step to read out");
        }
        let state_bytes = self.save()?;
        self.read_out()?;
        let report = &self.stream.report();
        if self.options.json {
            let report = Labelled { labels: self.labels, report };
            return print_json(&StreamReport { report, steps, state_bytes, bootstraps: 0 });
        }
        let state = if report.encrypted {
            format!(", in a state of {}", size(state_bytes))
        } else {
            String::new()
        };
        writeln!(io::stdout(), "\nstream    {steps} steps{state}")?;
        Ok(summarize(report, &mut io::stdout())?)
    }
}

fn fingerprint(path: &Path) -> Result<Option<Fingerprint>> {
    Ok(path
        .exists()
        .then(|| files::read(path, wire::MAX_BYTES))
        .transpose()?
        .map(|bytes| Fingerprint::of(&bytes)))
}

/// A flag or a format that was ignored would have the input misread.
fn check_input(path: &Path, flags: &Flags, is_text: bool) -> crate::Result<()> {
    if !matches!(Format::by_extension(path), None | Some(Format::Csv | Format::Tsv)) {
        let input = if is_text { "plain text" } else { "a CSV or TSV of numbers" };
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let problem = format!("this model's stream reads {input}, not a .{extension} file");
        return Err(crate::Error::Usage(problem));
    }
    flags.check(STREAM)?;
    flags.check_if(is_text, STREAM_OF_TEXT)
}
