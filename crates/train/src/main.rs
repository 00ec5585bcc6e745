//! The `train` command.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::{ArgMatches, Args, Command, FromArgMatches, arg};
use hssm_train::{Error, Job, LanguageJob, Progress};
use serde::Serialize;

const ABOUT: &str =
    "Fits a classifier of text or numeric sequences, for `infer` to run under encryption";

fn command() -> Command {
    let json = arg!(--json "Print the report as one JSON object").help_heading(None);
    let lm = LanguageJob::augment_args(Command::new("lm").arg(&json))
        .about("Trains or scores a language model, for `infer complete`");
    Job::augment_args(Command::new("train").arg(json))
        .version(env!("CARGO_PKG_VERSION"))
        .about(ABOUT)
        .subcommand(lm)
        .args_conflicts_with_subcommands(true)
}

fn main() -> ExitCode {
    let Err(error) = train(&command().get_matches()) else { return ExitCode::SUCCESS };
    let _ = writeln!(io::stderr(), "error: {error}");
    ExitCode::from(if matches!(error.downcast_ref(), Some(Error::Usage(_))) { 2 } else { 1 })
}

fn train(flags: &ArgMatches) -> anyhow::Result<()> {
    hssm_core::files::clean_up_on_interrupt()?;
    let progress = Progress::on_stderr();
    match flags.subcommand_matches("lm") {
        Some(flags) => print(LanguageJob::from_arg_matches(flags)?.run(&progress)?, flags),
        None => print(hssm_train::run(&Job::from_arg_matches(flags)?, &progress)?, flags),
    }
}

fn print(report: impl Display + Serialize, flags: &ArgMatches) -> anyhow::Result<()> {
    let text =
        if flags.get_flag("json") { serde_json::to_string(&report)? } else { report.to_string() };
    match writeln!(io::stdout(), "{text}") {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            anyhow::bail!("the model is saved, but its report could not be printed: {cause}")
        }
        _ => Ok(()),
    }
}
