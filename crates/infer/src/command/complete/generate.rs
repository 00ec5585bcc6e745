//! The flags of `infer complete`, and its loop.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::{ArgGroup, Args, value_parser};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::files::Turn;
use super::show::{Completed, Screen};
use crate::command::help;
use crate::command::options::Model;
use crate::command::overwrite::{check_output, key_files};
use crate::command::print::{tell, tell_security};
use crate::{BundleHash, Completion, Engine, RemoteLanguage, RemoteOptions, Trust};

#[derive(Args)]
#[command(after_help = help::COMPLETE.examples, after_long_help = help::COMPLETE.long())]
#[command(mut_arg("model", |flag| flag.required_unless_present("server").help("The folder that `train lm --he-ready` wrote; for a client, its `client` folder will do")))]
#[command(group = ArgGroup::new("files").args(["out", "input"]).multiple(true).requires_all(["keys", "state"]))]
pub(in crate::command) struct Complete {
    #[command(flatten)]
    model: Model,

    /// The prompt, which may be empty
    #[arg(long, required_unless_present = "state")]
    text: Option<String>,

    /// Keep the text in this file, in clear, and go on with it if the file exists
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,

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

    /// Be the client of the server at this address; add /v1/models/NAME for a model other than its first.
    /// With --model, that bundle is used, and none is fetched
    #[arg(long, value_name = "URL")]
    server: Option<String>,

    /// The server's bearer token
    #[arg(long, env = "HSSM_TOKEN", hide_env_values = true)]
    token: Option<String>,

    /// With --server: refuse any bundle but the one with this hash, the bundle_hash of `infer plan --json`
    #[arg(long, value_name = "HASH")]
    pin: Option<BundleHash>,

    /// The folder of a client's keys, made if need be [default for --server: in the user's data folder]
    #[arg(long, value_name = "DIR")]
    keys: Option<PathBuf>,

    /// Through files: read what `infer eval --state` answered, and add one token to the text
    #[arg(long, value_name = "REPLY")]
    input: Option<PathBuf>,

    /// Through files: write the tokens that the server lacks, for `infer eval --state`
    #[arg(long, value_name = "REQUEST")]
    out: Option<PathBuf>,

    #[command(flatten)]
    engine: Engine,

    /// Also run the plaintext model, and compare the logits of every prediction
    #[arg(long)]
    check: bool,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Complete {
    pub(in crate::command) fn run(self) -> Result<()> {
        self.check_outputs()?;
        let mut rng = StdRng::seed_from_u64(self.seed.unwrap_or_else(|| rand::rng().random()));
        let through_files = self.input.is_some() || self.out.is_some();
        if through_files && let (Some(keys), Some(state)) = (&self.keys, &self.state) {
            let Self { model, text, input, out, top, temperature, json, .. } = &self;
            let (prompt, top, temperature) = (text.as_deref(), *top as usize, *temperature);
            let turn = Turn { model, keys, state, prompt, input, out, top, temperature };
            return turn.run(rng.random(), Screen::new(*json));
        }

        let mut completion = self.start()?;
        tell_security(completion.contract());
        let generated = self.generate(&mut completion, &mut rng);
        if let Err(cause) = completion.close() {
            tell("warning", &format!("the server may still hold this text's stream: {cause}"));
        }
        let (screen, completed) = generated?;
        screen.finish(&completed)
    }

    fn check_outputs(&self) -> Result<()> {
        let keys = key_files(self.keys.as_deref());
        let inputs = || keys.iter().chain(&self.input);
        if let Some(out) = &self.out {
            check_output(out, &self.model, inputs().chain(&self.state))?;
        }
        self.state.as_ref().map_or(Ok(()), |state| check_output(state, &self.model, inputs()))
    }

    fn start(&self) -> crate::Result<Completion> {
        let (prompt, state) = (self.text.as_deref(), self.state.as_deref());
        let Some(url) = &self.server else {
            let package = self.model.package()?.into();
            return Completion::local(package, &self.engine, self.check, prompt, state);
        };

        let mut options = RemoteOptions::default();
        options.token = self.token.clone();
        options.warn = |warning| tell("warning", warning);
        let own = self.model.model.is_some().then(|| self.model.language_bundle()).transpose()?;
        match own {
            Some(_) => self.model.check_pin(self.pin)?,
            None => options.trust = self.pin.map_or(Trust::Server, Trust::Pinned),
        }
        let remote = RemoteLanguage::connect(url, options, own)?;
        Completion::remote(&remote, self.keys.as_deref(), prompt, state)
    }

    fn generate(
        &self,
        completion: &mut Completion,
        rng: &mut StdRng,
    ) -> Result<(Screen, Completed)> {
        let (mut screen, mut start) = (Screen::new(self.json), Instant::now());
        let (next, text) = (completion.predict()?, completion.text());
        let candidates = next.candidates(text.vocabulary(), self.top as usize);
        screen.candidates(&candidates)?;
        let given = text.tokens().len();
        if self.tokens > 0 {
            screen.text(&text.since(1))?;
        }

        let mut token_milliseconds = Vec::new();
        for left in (0..self.tokens).rev() {
            let token = completion.predict()?.sample(self.temperature, rng.random());
            completion.extend(&[token])?;
            screen.text(&completion.text().take_new(left == 0))?;
            let taken = std::mem::replace(&mut start, Instant::now()).elapsed();
            token_milliseconds.push(taken.as_secs_f64() * 1e3);
        }

        let (text, generated) = (completion.text().since(1), completion.text().since(given));
        let report = completion.report();
        Ok((screen, Completed { candidates, text, generated, token_milliseconds, report }))
    }
}

fn temperature(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number| (0.0..=100.0).contains(number));
    number.map(f64::abs).ok_or("it is a number from 0 to 100")
}
