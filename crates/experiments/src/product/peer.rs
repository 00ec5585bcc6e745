//! The paper's task against TenSEAL, and whole processes of `infer` at ten times the size.

use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use hssm_core::{Schedule, Sequence};
use hssm_infer::{Example, Package};

use super::exchange::{Exchange, Trip};
use crate::data::{self, Corpus};
use crate::programs::{self, Finished};
use crate::table::{Interval, row};
use crate::timing::within_budget;
use crate::{Options, Table};

const EXAMPLES: usize = 4096;
/// The single queries of which a round takes the median, as the peer's script does.
const QUERIES: usize = 9;
/// About what a round of `deep` takes, so a smaller `--budget` leaves that out.
const DEEP_ROUND_SECONDS: f64 = 30.0;

/// Both sides, one after the other. It gives each ratio once.
struct Round {
    peer: Finished,
    /// For each of our circuits, the whole batch and one query.
    ours: Vec<[Trip; 2]>,
    /// `infer` from text to labels, on one thread and on two.
    whole: [f64; 2],
    cold: f64,
}

/// TenSEAL runs the paper's circuit. So does `folded`, while `lifted` runs an equivalent one.
pub fn peer(options: &Options) -> Result<Table> {
    ensure!(options.engine.backend.encrypts(), "the peer encrypts, and this backend does not");
    let (corpus, width) = (Corpus::all(options)?.remove(0), options.pick(128, 4));
    let (model, texts) =
        (corpus.paper_model(&["--width", &width.to_string()])?, corpus.texts_file(EXAMPLES)?);
    let inputs = features(&corpus, &model)?;

    let circuits: &[_] = match options.engine.backend.lifts() {
        true => &[("lifted", Schedule::Lifted), ("folded", Schedule::Auto)],
        false => &[("levelled", Schedule::Levelled)],
    };
    let connect = |&(_, schedule): &(&str, Schedule)| {
        Exchange::new(options, Package::load(&model)?, schedule)
    };
    let exchanges = circuits.iter().map(connect).collect::<Result<Vec<_>>>()?;
    let single = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let trips = || -> Result<Vec<[Trip; 2]>> {
        let both = |ours: &Exchange| Ok([ours.trip(&inputs)?, ours.query(&inputs[..QUERIES])?]);
        single.install(|| exchanges.iter().map(both).collect())
    };

    // The first trips encode the weights.
    trips()?;
    let round = |_| {
        let (mut python, script) =
            (Command::new(&options.python), include_str!("../../peer/task.py"));
        let peer = programs::run(python.args(["-c", script, &(4 * width).to_string()]))?;
        let ours = trips()?;
        let whole =
            |threads| classify(options, threads, &model, &texts, &[]).map(|run| run.milliseconds);
        let cold =
            programs::run(programs::infer(options, 1)?.args(["--text", "a gorgeous, witty film"]))?;
        Ok(Round { peer, ours, whole: [whole(1)?, whole(2)?], cold: cold.milliseconds })
    };
    let rounds = (0..options.repeats()).map(round).collect::<Result<Vec<_>>>()?;

    let names = Vec::from_iter(circuits.iter().map(|circuit| circuit.0));
    let mut table = ratios(&names, &rounds);
    table.fact("tenseal", rounds[0].peer.report["tenseal"].clone());
    table.annex("sizes", sizes(&names, &exchanges, &rounds));
    match within_budget(options, DEEP_ROUND_SECONDS) {
        Ok(()) => table.annex("deep", crate::deep::deep(options)?),
        Err(reason) => table.fact("deep_skipped", reason),
    }
    Ok(table)
}

/// What the model's client makes of the first training texts.
fn features(corpus: &Corpus, model: &Path) -> Result<Vec<Sequence>> {
    let texts = data::read(&corpus.train)?;
    let examples = texts.iter().cycle().take(EXAMPLES).map(|(text, _)| Example::Text(text.clone()));
    Ok(Package::load(model)?.bundle()?.encode(&Vec::from_iter(examples), Schedule::Auto)?)
}

fn ratios(circuits: &[&str], rounds: &[Round]) -> Table {
    let mut table = Table::new("figure circuit ms against against_ms times_faster target");
    let mut push = |figure: &str,
                    circuit: &str,
                    against: &str,
                    target: Option<f64>,
                    pair: &dyn Fn(&Round) -> [f64; 2]| {
        let each = |of: fn([f64; 2]) -> f64| rounds.iter().map(pair).map(of).collect::<Interval>();
        let (ours, theirs) = (each(|pair| pair[0]), each(|pair| pair[1]));
        table.push(row![
            figure,
            circuit,
            ours,
            against,
            theirs,
            each(|pair| pair[1] / pair[0]),
            target
        ]);
    };

    for (at, &circuit) in circuits.iter().enumerate() {
        let target = |times: f64| (circuit == "lifted").then_some(times);
        let per_example = |pair: [f64; 2]| pair.map(|ms| ms / EXAMPLES as f64);
        let server =
            |round: &Round| per_example([round.ours[at][0].eval, round.peer.number("/eval")]);
        let client =
            |round: &Round| per_example([round.ours[at][0].encrypt, round.peer.number("/encrypt")]);
        let query = |round: &Round| [round.ours[at][1].total(), round.peer.number("/query")];
        push("server, per example", circuit, "TenSEAL", target(80.0), &server);
        push("client encryption, per example", circuit, "TenSEAL", target(5.0), &client);
        push("one query: encrypt, evaluate, decrypt", circuit, "TenSEAL", target(30.0), &query);
    }

    let stages = |round: &Round| {
        ["/encrypt", "/eval", "/decrypt"].map(|stage| round.peer.number(stage)).iter().sum()
    };
    let whole = |round: &Round| [round.whole[0], stages(round)];
    let threads = |round: &Round| [round.whole[1], round.whole[0]];
    let cold = |round: &Round| [round.cold, 10.0 * round.peer.number("/query")];
    push("whole process, text to labels", circuits[0], "TenSEAL's three stages", Some(5.0), &whole);
    push("whole process, two threads", circuits[0], "one thread", Some(1.7), &threads);
    push("cold start, built-in model", circuits[0], "ten TenSEAL queries", Some(1.0), &cold);
    table
}

/// The bytes and the errors, and how far the server is from doing nothing with a request.
fn sizes(circuits: &[&str], exchanges: &[Exchange], rounds: &[Round]) -> Table {
    let mut table = Table::new(
        "circuit ring examples request_bytes_each reply_bytes_each error server_ms times_reading times_hashing",
    );
    for (at, (&circuit, exchange)) in circuits.iter().zip(exchanges).enumerate() {
        for (kind, examples) in [EXAMPLES, 1].into_iter().enumerate() {
            let trips = || rounds.iter().map(|round| round.ours[at][kind]);
            let each = |of: fn(Trip) -> f64| trips().map(of).collect::<Interval>();
            let Trip { request_bytes, reply_bytes, .. } = rounds[0].ours[at][kind];
            table.push(row![
                circuit,
                exchange.keys.contract().parameters.ring(),
                examples,
                request_bytes.div_ceil(examples),
                reply_bytes.div_ceil(examples),
                trips().map(|trip| trip.error).fold(0.0, f64::max),
                each(|trip| trip.eval),
                each(|trip| trip.eval / trip.reading),
                each(|trip| trip.eval / trip.hashing),
            ]);
        }
    }
    table
}

/// On the default schedule and, where that is the lifted one, on the paper's circuit too.
pub fn scaling(options: &Options) -> Result<Table> {
    let corpus = Corpus::all(options)?.remove(0);
    let mut table = Table::new("examples steps schedule process_ms eval_ms peak_MB");
    let schedules: &[&[&str]] = match options.engine.backend.lifts() {
        true => &[&[], &["--schedule=folded"]],
        false => &[&[]],
    };

    let few = options.pick(8192, 64);
    for (examples, steps) in [(few, 4), (10 * few, 4), (few, 40)] {
        let flags = ["--chunks", &steps.to_string(), "--width", options.pick("128", "4")];
        let (model, texts) = (corpus.paper_model(&flags)?, corpus.texts_file(examples)?);
        for flags in schedules {
            let run = |_| classify(options, options.threads, &model, &texts, flags);
            let runs: Vec<Finished> = (0..options.repeats()).map(run).collect::<Result<_>>()?;
            let each = |of: fn(&Finished) -> f64| runs.iter().map(of).collect::<Interval>();
            table.push(row![
                examples,
                steps,
                if flags.is_empty() { "default" } else { "folded" },
                each(|run| run.milliseconds),
                each(|run| run.number("/milliseconds/eval")),
                each(|run| run.peak_megabytes).mean
            ]);
        }
    }
    Ok(table)
}

fn classify(
    options: &Options,
    threads: u16,
    model: &Path,
    texts: &Path,
    flags: &[&str],
) -> Result<Finished> {
    let mut infer = programs::infer(options, threads)?;
    programs::run(infer.args(flags).arg("--model").arg(model).arg("--input").arg(texts))
}
