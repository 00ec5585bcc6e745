//! The `train` command.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;
use hssm_train::{Error, Job, Progress};

/// Fits a classifier of text or numeric sequences, for `infer` to run under encryption
#[derive(Parser)]
#[command(name = "train", version)]
struct Command {
    #[command(flatten)]
    job: Job,

    /// Print the report as one JSON object
    #[arg(long)]
    json: bool,
}

fn main() -> ExitCode {
    let Err(error) = train(&Command::parse()) else { return ExitCode::SUCCESS };
    let _ = writeln!(io::stderr(), "error: {error}");
    ExitCode::from(if matches!(error.downcast_ref(), Some(Error::Usage(_))) { 2 } else { 1 })
}

fn train(command: &Command) -> anyhow::Result<()> {
    let report = hssm_train::run(&command.job, &Progress::on_stderr())?;
    let text = if command.json { serde_json::to_string(&report)? } else { report.to_string() };
    match writeln!(io::stdout(), "{text}") {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            anyhow::bail!("the model is saved, but its report could not be printed: {cause}")
        }
        _ => Ok(()),
    }
}
