//! Small language models, through the crate's public functions.
#![allow(clippy::unwrap_used, reason = "the helpers here are test code too")]

mod models;
mod protocol;
mod runs;
mod stored;

use std::fmt::Display;

use clap::Parser;
use hssm_lm_precursor::{Corpus, LanguageModel, Options, Trainer};

const KINDS: [&str; 6] = [
    "--he-ready",
    "",
    "--blocks 1 --he-ready",
    "--blocks 1",
    "--arch poly-attention --he-ready",
    "--arch poly-attention",
];

/// Each line ends with the word it began with, which only a model with memory can tell.
fn corpus(lines: usize) -> Corpus {
    let word = |line: usize| ["red", "green", "blue", "grey"][line * line * line % 1009 % 4];
    let text: String = (0..lines).map(|line| format!("{0} is {0}\n", word(line))).collect();
    Corpus::new(&text).unwrap()
}

fn options(flags: &str) -> Options {
    let small =
        "lm --epochs 1.5 --width 16 --hidden 24 --readout 16 --context 8 --heads 2 --batch 128";
    let command = <Options as clap::CommandFactory>::command().args_override_self(true);
    let flags = command.get_matches_from(small.split(' ').chain(flags.split_whitespace()));
    clap::FromArgMatches::from_arg_matches(&flags).unwrap()
}

fn finish(mut trainer: Trainer) -> LanguageModel {
    while trainer.step().unwrap().is_some() {}
    trainer.model().unwrap()
}

fn trained(flags: &str) -> LanguageModel {
    finish(Trainer::new(&options(flags), &corpus(800)).unwrap())
}

/// The logits after each token.
fn logits(model: &LanguageModel, tokens: &[u32]) -> Vec<Vec<f32>> {
    let mut all = Vec::new();
    model.predict(tokens, |_, logits| all.push(logits.to_vec())).unwrap();
    all
}

#[track_caller]
fn assert_refused<T>(result: Result<T, impl Display>, part: &str) {
    let message = result.err().map(|error| error.to_string()).unwrap_or_default();
    assert!(message.contains(part), "{part:?} is not in {message:?}");
}

#[test]
fn attention_is_widened_to_the_parameters_of_the_hssm() {
    let [hssm, attention] = ["hssm", "poly-attention"].map(|arch| {
        let trainer = Trainer::new(&Options::parse_from(["lm", "--arch", arch]), &corpus(50));
        trainer.unwrap().model().unwrap().parameters()
    });
    assert!(hssm.abs_diff(attention) * 1000 < hssm, "{hssm} against {attention}");
}
