//! Training, through the library and through the command, on generated data.
#![allow(clippy::unwrap_used, clippy::panic, reason = "the helpers here are test code too")]

mod command;
mod embeddings;
mod encrypted;
mod frozen;
mod goals;
mod learning;
mod numeric;
mod scores;
mod tasks;

use clap::Parser;
use hssm_features::{Dataset, Example};
use hssm_train::{Fitted, Options, Progress, Result};

fn try_fit(flags: &str, data: &Dataset) -> Result<Fitted> {
    #[derive(Parser)]
    struct Command {
        #[command(flatten)]
        options: Options,
    }
    let command = Command::parse_from(["test"].into_iter().chain(flags.split_whitespace()));
    hssm_train::fit(&command.options, data, &Progress::silent())
}

#[track_caller]
fn fit(flags: &str, data: &Dataset) -> Fitted {
    try_fit(flags, data).unwrap_or_else(|error| panic!("{flags}: {error}"))
}

fn scores(fitted: &Fitted, example: &Example) -> Vec<f64> {
    fitted.model().scores(&fitted.encoder().encode(example).unwrap()).unwrap()
}

fn classify<'a>(fitted: &'a Fitted, example: &Example) -> &'a str {
    let scored = scores(fitted, example).into_iter().zip(fitted.encoder().labels());
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
}

fn accuracy(fitted: &Fitted, data: &Dataset) -> f64 {
    let pairs = data.examples.iter().zip(data.labels.as_ref().unwrap());
    pairs.filter(|(example, label)| classify(fitted, example) == *label).count() as f64
        / data.examples.len() as f64
}

fn text(text: &str) -> Example {
    Example::Text(text.into())
}
