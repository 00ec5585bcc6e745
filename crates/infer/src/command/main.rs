//! The subcommands, and how a run starts and ends.

use std::io;
use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use super::flags::Flags;
use super::print::tell;
use super::{backends, classify, complete, help, plan, roles, serve, stream, streams};

/// Classifies text or numeric sequences under CKKS encryption
///
/// With no subcommand it plays client and server in one process, or is the client of --server.
#[derive(Parser)]
#[command(
    name = "infer",
    version,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true
)]
#[command(arg_required_else_help = true)]
#[command(after_help = help::CLASSIFY.examples, after_long_help = help::CLASSIFY.long())]
#[command(override_usage = "infer [OPTIONS] <--text <TEXT>...|--input <FILE>>
       infer <COMMAND>")]
struct Command {
    #[command(subcommand)]
    task: Option<Task>,

    #[command(flatten)]
    classify: classify::Classify,

    /// The number of threads [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Task {
    /// Show the ring, keys, sizes and operations of a model, and encrypt nothing
    Plan(plan::ShowPlan),
    /// Client: make a secret, a public and an evaluation key
    Keygen(roles::Keygen),
    /// Client: encrypt examples into a request
    Encrypt(roles::Encrypt),
    /// Server: run the model on a request, and write the reply
    Eval(roles::Eval),
    /// Client: decrypt a reply into predictions
    Decrypt(roles::Decrypt),
    /// Server: answer requests and hold streams over HTTP
    Serve(serve::Serve),
    /// Server: list the streams in a store, or remove some
    Streams(streams::Streams),
    /// Run an encrypted stream of any length, with readouts as they come
    Stream(stream::RunStream),
    /// Predict the next token of a text with an encrypted language model, or generate more
    Complete(complete::Complete),
    /// Print the completion script of a shell
    #[command(after_help = "Example:
  infer completions bash > ~/.local/share/bash-completion/completions/infer")]
    Completions { shell: clap_complete::Shell },
    /// List what this build and this machine can run, or test a backend
    Backends(backends::Backends),
}

/// Runs the command on the arguments of this process.
pub fn main() -> ExitCode {
    let matches = hssm_features::arguments::parse(Command::command());
    let command = Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let Err(error) = run(command, &matches) else { return ExitCode::SUCCESS };
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    tell("error", &error.to_string());
    ExitCode::from(if matches!(error.downcast_ref(), Some(crate::Error::Usage(_))) { 2 } else { 1 })
}

fn run(command: Command, matches: &ArgMatches) -> anyhow::Result<()> {
    let flags = &Flags::read(matches)?;

    // The main thread joins the pool, so that one thread hands no work over.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(command.threads.unwrap_or(0).into());
    let serving = matches!(command.task, Some(Task::Serve(_)));
    if !serving {
        hssm_core::files::clean_up_on_interrupt()?;
    }
    if serving { pool } else { pool.use_current_thread() }.build_global()?;
    match command.task {
        None => command.classify.run(flags),
        Some(Task::Plan(task)) => task.run(flags),
        Some(Task::Keygen(task)) => task.run(),
        Some(Task::Encrypt(task)) => task.run(flags),
        Some(Task::Eval(task)) => task.run(flags),
        Some(Task::Decrypt(task)) => task.run(flags),
        Some(Task::Serve(task)) => task.run(),
        Some(Task::Streams(task)) => task.run(),
        Some(Task::Stream(task)) => task.run(flags),
        Some(Task::Complete(task)) => task.run(),
        Some(Task::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "infer", &mut script);
            Ok(io::Write::write_all(&mut io::stdout(), &script)?)
        }
        Some(Task::Backends(task)) => task.run(),
    }
}
