//! The paper's experiments, the peer benchmark and the long tests; docs/results.md has their results.
//!
//! Each experiment is a function from [`Options`] to a [`Table`], and fails if an answer is wrong.

mod clock;
mod data;
mod deep;
mod models;
mod operations;
mod options;
mod paper;
mod plot;
mod product;
mod programs;
mod rig;
mod table;
mod timing;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use clap::builder::PossibleValuesParser;

use options::Options;
use table::Table;

type Experiment = (&'static str, fn(&Options) -> Result<Table>, &'static str);

const EXPERIMENTS: &[Experiment] = &[
    ("smoke", paper::cells::smoke, "encrypt, add, multiply and decrypt eight slots"),
    ("cell", paper::cells::cell, "one update h = a h + g u"),
    ("loop", paper::cells::recurrent_loop, "the public carry against the encrypted one"),
    ("level-trace", paper::cells::level_trace, "the level of the expanded polynomial at T = 8"),
    ("task", paper::tasks::task, "HSSM against both attentions on both data sets"),
    ("latency", paper::lengths::latency, "HSSM against three attentions, T = 16 to 128"),
    ("projected", paper::lengths::projected, "dense HSSM against Q/K/V attention"),
    ("stress", paper::lengths::stress, "materialised scores and the naive recurrence to T = 36"),
    ("cost", paper::analysis::cost, "symbolic operations and memory to T = 1,066"),
    ("noise", paper::analysis::noise, "simulated noise and clipping to T = 128"),
    ("audit", paper::tasks::audit, "toy features against majority and lexical baselines"),
    ("ablation", paper::tasks::ablation, "one decay against two and six, paired"),
    (
        "accuracy",
        product::accuracy::accuracy,
        "default models on eight data sets, beside a linear readout",
    ),
    (
        "tasks",
        product::tasks::tasks,
        "a logger's table, two regressions, a rare class and another language",
    ),
    (
        "reading",
        product::reading::reading,
        "time and memory to read a logger's file of up to 5 million rows",
    ),
    ("bank", product::bank::bank, "the filter bank here and aeon's MiniRocket"),
    ("peer", product::peer::peer, "the task circuit here and on TenSEAL; then `deep`"),
    ("lifted", product::lifted::lifted, "one query of each kind of light model, lifted and folded"),
    ("sensor", product::sensor::sensor, "a BasicMotions stream on each schedule for streams"),
    ("deep", deep::deep, "two dense blocks here and on SEAL, each figure beside its target"),
    (
        "loops",
        product::loops::loops,
        "each hot loop against its transforms, and those against tfhe-ntt's",
    ),
    ("kernels", product::speed::kernels, "each kernel, beside only reading the request"),
    (
        "paths",
        product::speed::paths,
        "dense, stacked, stream and language circuits against plain OpenFHE calls",
    ),
    ("scaling", product::peer::scaling, "time and memory at ten times the examples and the steps"),
    (
        "language",
        product::language::language,
        "encrypted next-token prediction, HSSM against attention",
    ),
    ("stream", product::stream::stream, "a long stream against the plaintext recurrence"),
    ("load", product::service::load, "16 clients with their own keys on one server"),
    ("crash", product::service::crash, "a stream whose server is killed at random moments"),
];

/// Runs one experiment, and prints its table
#[derive(Parser)]
#[command(name = "experiments", version, after_help = EXAMPLES)]
struct Command {
    /// `list` says what each one does
    #[arg(value_parser = PossibleValuesParser::new(EXPERIMENTS.iter().map(|entry| entry.0).chain(["list"])))]
    name: String,

    #[command(flatten)]
    options: Options,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// Run nothing, and draw the plot of what --json printed before
    #[arg(long, value_name = "FILE", requires = "plots")]
    redraw: Option<PathBuf>,
}

const EXAMPLES: &str = "Examples:
  experiments list
  experiments level-trace --json
  experiments latency --plots docs/plots";

fn main() -> ExitCode {
    let Err(error) = run(&Command::parse()) else { return ExitCode::SUCCESS };
    if error
        .downcast_ref()
        .is_some_and(|cause: &io::Error| cause.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    let _ = writeln!(io::stderr(), "error: {error:#}");
    ExitCode::FAILURE
}

fn run(Command { name, options, json, redraw }: &Command) -> Result<()> {
    let mut out = io::stdout();
    let Some((_, experiment, _)) = EXPERIMENTS.iter().find(|entry| entry.0 == name) else {
        return Ok(EXPERIMENTS
            .iter()
            .try_for_each(|(name, _, job)| writeln!(out, "{name:13}{job}"))?);
    };
    let picture = options.plots.as_ref().map(|folder| folder.join(format!("{name}.svg")));
    if let (Some(saved), Some(picture)) = (redraw, &picture) {
        return plot::draw(
            &serde_json::from_slice(&hssm_core::files::read(saved, 1 << 20)?)?,
            picture,
        );
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads.into()).build()?;
    let mut table = pool.install(|| experiment(options))?;
    table.fact("experiment", name.as_str());
    table.fact("backend", options.engine.backend.name());
    table.fact("hardware", programs::hardware());
    table.fact("threads", options.threads);
    table.fact("quick", options.quick);
    picture.iter().try_for_each(|picture| plot::draw(&table.json(), picture))?;
    Ok(if *json { writeln!(out, "{}", table.json()) } else { write!(out, "{table}") }?)
}
