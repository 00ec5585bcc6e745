//! The rounds of the deep comparison, and its table.

use anyhow::Result;
use hssm_core::Sequence;
use serde_json::{Value, json};

use super::models::{Size, Weights};
use super::ours::{Exchange, Ours};
use super::processes;
use super::seal::{self, Seal};
use super::targets::{self, Figure};
use crate::data::{self, Corpus};
use crate::table::{Interval, row};
use crate::timing::{Attempt, within_budget};
use crate::{Options, Table};

/// A long input has this many times the steps of a query.
const LONGER: usize = 10;

/// Our times in one round, in milliseconds. All ratios are taken within a round, under one load.
struct Round {
    one_thread: f64,
    two_threads: f64,
    long: f64,
    cold_seconds: f64,
}

/// A model, the same for long inputs, and what was measured of them.
struct Entrant {
    name: &'static str,
    short: Ours,
    /// `None` if `short` takes any length.
    long: Option<Ours>,
    rounds: Vec<Round>,
    /// Of single queries. The first one encoded the weights.
    exchanges: Vec<Exchange>,
    long_error: f64,
}

/// In each round, SEAL and then both of our models answer the same queries.
pub fn deep(options: &Options) -> Result<Table> {
    let size = options.pick(Size::FULL, Size::TINY);
    let weights = Weights::new(size);
    let queries = size.inputs(&vec![size.steps; options.pick(3, 1)])?;
    let long_query = size.inputs(&[LONGER * size.steps])?;

    let peer_model = |steps: usize| Ours::new(options, weights.peer_model(steps)?);
    let mut peer =
        Entrant::new("the peer's", peer_model(size.steps)?, Some(peer_model(LONGER * size.steps)?));
    let mut shared = Entrant::new("any length", Ours::new(options, weights.shared_model()?)?, None);
    let mut seal = Vec::new();
    for _ in 0..options.repeats() {
        seal.push(seal::run(options, &weights, &peer.short.model, &queries)?);
        peer.round(options, &queries, &long_query)?;
        shared.round(options, &queries, &long_query)?;
    }

    let mut table = Table::new("model figure measured SEAL target push_to skipped");
    for (entrant, seal) in [(&peer, &seal[..]), (&shared, &[])] {
        let memory = processes::server_megabytes(options, &entrant.short, &queries)?;
        entrant.tabulate(&mut table, seal, memory);
    }
    shared.batch(options, size, &mut table)?;

    let Size { features, channels, steps } = size;
    table.fact("size", format!("{features} features, two blocks of {channels}, {steps} steps"));
    table.fact("tenseal", seal[0].run.report["tenseal"].clone());
    table.fact("plan_of_the_peers_model", peer.plan());
    table.fact("plan_of_any_length", shared.plan());
    Ok(table)
}

impl Entrant {
    fn new(name: &'static str, short: Ours, long: Option<Ours>) -> Self {
        Self { name, short, long, rounds: Vec::new(), exchanges: Vec::new(), long_error: 0.0 }
    }

    fn round(&mut self, options: &Options, queries: &[Sequence], long: &[Sequence]) -> Result<()> {
        let mean = |exchanges: &[Exchange]| {
            exchanges.iter().map(|exchange| exchange.server_ms).collect::<Interval>().mean
        };

        // As SEAL does, it answers one query that is not timed.
        self.exchanges.push(self.short.ask(&queries[..1], 1)?);
        let (one, two) = (self.short.ask_each(queries, 1)?, self.short.ask_each(queries, 2)?);
        let long = self.long.as_ref().unwrap_or(&self.short).ask(long, 1)?;
        self.rounds.push(Round {
            one_thread: mean(&one),
            two_threads: mean(&two),
            long: long.server_ms,
            cold_seconds: processes::cold_seconds(options, &self.short, &queries[0])?,
        });
        self.exchanges.extend(one.into_iter().chain(two));
        self.long_error = self.long_error.max(long.error);
        Ok(())
    }

    /// `seal` has a run for each round, or none if SEAL doesn't compute this model.
    fn tabulate(&self, table: &mut Table, seal: &[Seal], server_megabytes: Option<f64>) {
        let each = |of: fn(&Round) -> f64| self.rounds.iter().map(of).collect::<Interval>();
        let largest = |of: fn(&Exchange) -> f64| self.exchanges.iter().map(of).fold(0.0, f64::max);
        let seal_times =
            |pointer: &str| Vec::from_iter(seal.iter().map(|seal| seal.run.number(pointer)));
        let seal_size =
            |pointer: &str, unit: f64| seal.first().map(|seal| seal.run.number(pointer) / unit);
        let mut push = |figure: Figure, cells: Vec<Value>| self.push(table, figure, Ok(cells));

        let (server, time) = (Figure::new("server, one query, ms"), each(|round| round.one_thread));
        if seal.is_empty() {
            push(server, row![time]);
        } else {
            let times_faster = |pointer: &str| -> Interval {
                let pairs = seal_times(pointer).into_iter().zip(&self.rounds);
                pairs.map(|(theirs, round)| theirs / round.one_thread).collect()
            };
            push(server, row![time, Interval::from_iter(seal_times("/server_ms"))]);
            push(targets::SPEED, row![times_faster("/server_ms")]);
            push(
                Figure::new("times faster than SEAL's arithmetic alone"),
                row![times_faster("/eval_ms")],
            );
        }

        let first = &self.exchanges[0];
        let key_bytes = self.short.key.as_bytes().len();
        push(
            targets::REQUEST,
            row![first.request_bytes as f64 / 1e3, seal_size("/request_bytes", 1e3)],
        );
        push(targets::REPLY, row![first.reply_bytes as f64 / 1e3, seal_size("/reply_bytes", 1e3)]);
        push(targets::KEYS, row![key_bytes as f64 / 1e6, seal_size("/key_bytes", 1e6)]);

        let seal_error = seal.iter().map(|seal| seal.error).reduce(f64::max);
        push(targets::ERROR, row![largest(|exchange| exchange.error), seal_error]);
        push(Figure::new("the plan's bound on it"), row![largest(|exchange| exchange.bound)]);
        push(targets::LONG, row![each(|round| round.long / round.one_thread)]);
        push(Figure::new("ten times the steps, relative error"), row![self.long_error]);
        push(targets::THREADS, row![each(|round| round.one_thread / round.two_threads)]);
        push(targets::MEMORY, row![server_megabytes]);
        push(targets::COLD, row![each(|round| round.cold_seconds)]);
        push(Figure::new("encoding the weights, once, ms"), row![first.weights_ms]);
        push(Figure::new("planning, on export, s"), row![self.short.planning_ms / 1e3]);
    }

    /// One request, once: an input for each sentence of SST-2's dev set, with a step for each word.
    fn batch(&self, options: &Options, size: Size, table: &mut Table) -> Result<()> {
        let sentences = data::read(&Corpus::sst2(options)?.validation)?;
        let lengths =
            Vec::from_iter(sentences.iter().map(|(text, _)| text.split_whitespace().count()));
        let examples = lengths.len() as f64;
        table.fact("batch_examples", lengths.len());
        table.fact("batch_mean_steps", lengths.iter().sum::<usize>() as f64 / examples);
        table.fact("batch_most_steps", lengths.iter().max().copied());

        // The estimate takes an example for half of a query.
        let query: Interval = self.rounds.iter().map(|round| round.one_thread).collect();
        if let Err(reason) = within_budget(options, examples * query.mean / 2.0 / 1e3) {
            self.push(table, targets::BATCH, Err(reason));
            return Ok(());
        }

        let batch = self.short.ask(&size.inputs(&lengths)?, 1)?;
        for (figure, value) in [
            (targets::BATCH, batch.server_ms / examples / query.mean),
            (Figure::new("an example in a batch, ms"), batch.server_ms / examples),
            (Figure::new("the batch's request, MB"), batch.request_bytes as f64 / 1e6),
            (Figure::new("the batch's relative error"), batch.error),
        ] {
            self.push(table, figure, Ok(row![value]));
        }
        Ok(())
    }

    /// The cells are our figure, and SEAL's if it has one.
    fn push(&self, table: &mut Table, figure: Figure, cells: Attempt) {
        let (mut values, skipped) = (cells.clone().unwrap_or_default(), cells.err());
        values.resize(2, Value::Null);
        let goals = row![figure.target, figure.push_to, skipped];
        table.push([row![self.name, figure.name], values, goals].concat());
    }

    fn plan(&self) -> Value {
        let contract = self.short.client.contract();
        let bits = |primes: &[u64]| Vec::from_iter(primes.iter().map(|prime| prime.ilog2() + 1));
        json!({
            "ring": contract.parameters.ring(),
            "prime_bits": bits(contract.parameters.primes()),
            "special_prime_bits": bits(contract.parameters.special()),
            "digits": contract.parameters.digits(),
            "keys": contract.keys.indices().len(),
            "error_bound": contract.error_bound,
            "error_proved": contract.error_proved(),
        })
    }
}
