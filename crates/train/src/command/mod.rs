//! The `train` command.

mod classifier;
mod language;
mod page;
mod report;
mod summary;
mod validation;

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::{ArgMatches, Args, Command, FromArgMatches, arg, value_parser};
use clap_complete::Shell;
use serde::Serialize;

use self::classifier::Job;
use self::language::LanguageJob;
use crate::{Error, Progress};

const ABOUT: &str =
    "Fits a model of text or numeric sequences, for `infer` to run under encryption";

const EXAMPLES: &str = "Examples:
  train --data reviews.csv --validation held-out.csv --out my-model
  train --data sensors.ts --out motions
  train --data log.csv --label-column wear --task regress --segment 30 --hold-out 0.2 --out wear
  train --data topics.csv --client-from my-model --out topics
  train lm --data train.txt --validation valid.txt --he-ready --out my-lm";

const LANGUAGE_EXAMPLES: &str = "Examples:
  train lm --data train.txt --validation valid.txt --he-ready --out my-lm
  train lm --evaluate my-lm --validation valid.txt --json";

const JSON_KEYS: &str = "The keys of --json:
  data                 What was read: examples, steps (the longest; tokens for text), channels,
                       channel_names, classes with their counts, a regression's target (name, least,
                       most, mean), groups, and the columns left_out
  notes                Every note and warning
  task, recipe, architecture, labels, steps, width
                       The model
  cross_validation     For numeric data, each candidate's recipe, front_end, accuracy or rmse, and
                       whether it was chosen
  train_examples, and train_accuracy or train_rmse
                       On the training data
  validation_examples, validation_loss, and validation_accuracy with validation_macro_f1, or
  validation_rmse      On the validation data, if there is any
  majority_accuracy or baseline_rmse
                       Of always predicting training's majority or mean: on the validation data, or
                       else on the training data
  recall               The share of each class that is found, on the same data
  seconds, out, report The time, the folder and its page

Scores are those of the saved model, so `infer` gives the same. With several labels, an answer is right
only if all are.";

const LANGUAGE_JSON_KEYS: &str = "The keys of --json:
  perplexity           The exponential of the mean negative log-probability, for each token, not word
  top1, top5, mrr      The share of tokens of rank 1, that of rank 5 or better, and the mean of 1 / rank
  tokens, vocabulary   The tokens scored, and the size of the vocabulary, which a short text may not fill
  architecture, he_ready, parameters
                       The model, with its table counted
  notes, seconds       Every note and warning, and the time

The figures are those of the saved model. The loss shown in training is that of a sampled softmax, and
doesn't compare with them.";

fn command() -> Command {
    let json = arg!(--json "Print the report as one JSON object").help_heading(None);
    let threads = arg!(--threads <N> "The number of threads [default: all cores]");
    let shared =
        [json, threads.value_parser(value_parser!(u16).range(1..=1024)).help_heading(None)];
    let lm = LanguageJob::augment_args(Command::new("lm").args(&shared))
        .about("Train or score a language model, for `infer complete`")
        .after_help(LANGUAGE_EXAMPLES)
        .after_long_help(format!("{LANGUAGE_JSON_KEYS}\n\n{LANGUAGE_EXAMPLES}"));
    let completions = Command::new("completions")
        .about("Print the completion script of a shell")
        .after_help(
            "Example:\n  train completions bash > ~/.local/share/bash-completion/completions/train",
        )
        .arg(arg!(<SHELL>).value_parser(value_parser!(Shell)));
    Job::augment_args(Command::new("train").args(shared))
        .version(env!("CARGO_PKG_VERSION"))
        .about(ABOUT)
        .after_help(EXAMPLES)
        .after_long_help(format!("{JSON_KEYS}\n\n{EXAMPLES}"))
        .subcommands([lm, completions])
        .args_conflicts_with_subcommands(true)
        .arg_required_else_help(true)
}

/// Runs the command on the arguments of this process.
pub fn main() -> ExitCode {
    let flags = hssm_features::arguments::parse(command());
    let Err(error) = train(&flags) else { return ExitCode::SUCCESS };
    let _ = writeln!(io::stderr(), "error: {error}");
    ExitCode::from(if matches!(error.downcast_ref(), Some(Error::Usage(_))) { 2 } else { 1 })
}

fn train(flags: &ArgMatches) -> anyhow::Result<()> {
    if let Some(&shell) =
        flags.subcommand_matches("completions").and_then(|flags| flags.get_one::<Shell>("SHELL"))
    {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut command(), "train", &mut script);
        return show(String::from_utf8_lossy(&script).trim_end());
    }
    hssm_core::files::clean_up_on_interrupt()?;
    let progress = Progress::on_stderr();
    let lm = flags.subcommand_matches("lm");
    if let Some(&threads) = lm.unwrap_or(flags).get_one::<u16>("threads") {
        rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
    }
    match lm {
        Some(flags) => print(LanguageJob::from_arg_matches(flags)?.run(flags, &progress)?, flags),
        None => print(classifier::run(&Job::new(flags)?, &progress)?, flags),
    }
}

fn print(report: impl Display + Serialize, flags: &ArgMatches) -> anyhow::Result<()> {
    show(&if flags.get_flag("json") { serde_json::to_string(&report)? } else { report.to_string() })
}

fn show(text: &str) -> anyhow::Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            anyhow::bail!("the work is done, but its result could not be printed: {cause}")
        }
        _ => Ok(()),
    }
}
