//! `infer complete`.

use std::io::{self, Write};
use std::time::Instant;

use anyhow::Result;
use clap::{Args, value_parser};
use indicatif::{ProgressBar, ProgressFinish, ProgressIterator};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde::Serialize;

use super::options::Model;
use super::output::summarize;
use super::print::{print_json, printable};
use crate::Engine;
use crate::local::{Candidate, Completion};
use crate::report::Report;

#[derive(Args)]
#[command(after_help = "Example:
  infer complete --model my-lm --text \"The game was\" --tokens 20")]
#[command(mut_arg("model", |flag| flag.required(true).help("The folder that `train lm --he-ready` wrote")))]
pub(super) struct Complete {
    #[command(flatten)]
    model: Model,

    /// The prompt, which may be empty
    #[arg(long)]
    text: String,

    /// How many candidates for the token after the prompt to show
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = value_parser!(u32).range(1..))]
    top: u32,

    /// How many tokens to generate
    #[arg(long, value_name = "N", default_value_t = 0)]
    tokens: u32,

    /// Divides the logits before sampling; 0 always takes the best token
    #[arg(long, value_name = "T", default_value_t = 0.8, value_parser = temperature)]
    temperature: f64,

    /// Makes the sampling repeatable; keys and noise never depend on it
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    #[command(flatten)]
    engine: Engine,

    /// Also run the plaintext model, and compare the logits of every prediction
    #[arg(long)]
    check: bool,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Completed {
    candidates: Vec<Candidate>,
    /// The prompt and what was generated.
    text: String,
    generated: String,
    /// For each generated token. The first one's includes the prompt.
    token_milliseconds: Vec<f64>,
    #[serde(flatten)]
    report: Report,
}

impl Complete {
    pub(super) fn run(self) -> Result<()> {
        let mut completion =
            Completion::new(self.model.package()?, &self.engine, &self.text, self.check)?;
        let mut rng = StdRng::seed_from_u64(self.seed.unwrap_or_else(|| rand::rng().random()));
        let (mut start, mut token_milliseconds) = (Instant::now(), Vec::new());
        let mut next = completion.candidates()?;
        let candidates = next.iter().take(self.top as usize).cloned().collect();
        let bar = ProgressBar::new(self.tokens.into()).with_finish(ProgressFinish::AndClear);
        for index in (0..self.tokens).progress_with(bar) {
            if index > 0 {
                next = completion.candidates()?;
            }
            let weight = |token: &Candidate| {
                (token.probability / next[0].probability).powf(self.temperature.recip())
            };
            completion.push(next.choose_weighted(&mut rng, weight)?);
            token_milliseconds
                .push(std::mem::replace(&mut start, Instant::now()).elapsed().as_secs_f64() * 1e3);
        }
        let (text, report) = (completion.text(), completion.report());
        let generated = completion.tail(token_milliseconds.len());
        let completed = Completed { candidates, text, generated, token_milliseconds, report };
        if self.json {
            print_json(&completed)
        } else {
            Ok(completed.show(&mut io::stdout().lock())?)
        }
    }
}

impl Completed {
    fn show(&self, out: &mut impl Write) -> io::Result<()> {
        for Candidate { token, probability, .. } in &self.candidates {
            writeln!(out, "{:5.1}%  {token:?}", 100.0 * probability)?;
        }
        if !self.token_milliseconds.is_empty() {
            writeln!(out)?;
            self.text.lines().try_for_each(|line| writeln!(out, "{}", printable(line.trim())))?;
        }
        writeln!(out)?;
        summarize(&self.report, out)
    }
}

fn temperature(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number| (0.0..=100.0).contains(number));
    number.map(f64::abs).ok_or("it is a number from 0 to 100")
}
