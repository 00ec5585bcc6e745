//! The client of a language model whose server reads and writes files.

use std::path::{Path, PathBuf};

use anyhow::Result;
use hssm_client::{KeySet, Processor, RetiredMark};
use hssm_core::files::{self, input_name};
use hssm_core::wire::MAX_BYTES;
use hssm_exchange::usage::timed;

use super::show::{Completed, Screen};
use crate::command::options::Model;
use crate::command::print::tell_security;
use crate::report::Report;
use crate::{BackendName, LanguageBundle, LanguageClient, NextToken, Request, Text};

/// The candidates that `infer decrypt` shows.
const TOP: usize = 5;

/// One turn of a text in progress: a reply comes in, a request goes out, or both.
pub(super) struct Turn<'a> {
    pub model: &'a Model,
    pub keys: &'a Path,
    pub state: &'a Path,
    pub prompt: Option<&'a str>,
    pub input: &'a Option<PathBuf>,
    pub out: &'a Option<PathBuf>,
    pub top: usize,
    pub temperature: f64,
}

impl Turn<'_> {
    /// `draw` picks the token after a reply.
    pub(super) fn run(self, draw: f64, mut screen: Screen) -> Result<()> {
        let bundle = self.model.language_bundle()?;
        let (vocabulary, model) = (bundle.table().vocabulary(), bundle.contract()?.model);
        let mut text = Text::open(vocabulary, model, self.prompt, Some(self.state))?;
        let client = LanguageClient::open(&bundle, self.keys)?;
        let (mut completed, given) = (blank(&client), text.tokens().len());
        let report = &mut completed.report;

        if let Some(input) = self.input {
            let next = read(&client, input, Some(given), report)?;
            completed.candidates = next.candidates(vocabulary, self.top);
            text.mark_answered();
            text.extend(&[next.sample(self.temperature, draw)]);
        }

        // The request goes first, so that a turn which fails can be taken again.
        if let Some(out) = self.out {
            let request = encrypt(&client, text.tokens(), text.answered(), report)?;
            files::write_output(out, request.as_bytes())?;
        }
        text.save()?;

        (completed.text, completed.generated) = (text.since(1), text.since(given));
        screen.candidates(&completed.candidates)?;
        screen.text(&completed.text)?;
        screen.finish(&completed)
    }
}

/// The request for the token after a prompt, under a `secret.key`.
pub(in crate::command) fn encrypt_alone(
    bundle: &LanguageBundle,
    key: &Path,
    processor: Processor,
    prompt: &str,
) -> Result<(Request, Report)> {
    let client = load(bundle, key, processor)?;
    let mut report = blank(&client).report;
    Ok((encrypt(&client, &client.begin(prompt)?, 0, &mut report)?, report))
}

/// Shows the candidates in a reply.
pub(in crate::command) fn decrypt_alone(
    bundle: &LanguageBundle,
    key: &Path,
    processor: Processor,
    reply: &Path,
    json: bool,
) -> Result<()> {
    let (client, screen) = (load(bundle, key, processor)?, Screen::new(json));
    let mut completed = blank(&client);
    let next = read(&client, reply, None, &mut completed.report)?;
    completed.candidates = next.candidates(bundle.table().vocabulary(), TOP);
    screen.candidates(&completed.candidates)?;
    screen.finish(&completed)
}

fn load(bundle: &LanguageBundle, key: &Path, processor: Processor) -> Result<LanguageClient> {
    let keys = KeySet::load(bundle.contracts(), key, processor)?;
    let mark = RetiredMark::beside(key, keys.header());
    Ok(LanguageClient::new(bundle, keys, Some(mark)))
}

fn blank(client: &LanguageClient) -> Completed {
    tell_security(client.contract());
    let mut report =
        Report { examples: 1, ..Report::new(BackendName::default(), client.contract()) };
    report.bytes.eval_key = client.contract().eval_key_bytes();
    Completed { report, ..Completed::default() }
}

/// The tokens of a text from the place `first`.
fn encrypt(
    client: &LanguageClient,
    text: &[u32],
    first: usize,
    report: &mut Report,
) -> Result<Request> {
    let request =
        timed(&mut report.milliseconds.encrypt, || client.encrypt(text, first..text.len()))?;
    report.bytes.request = request.as_bytes().len();
    Ok(request)
}

/// The reply to a text of so many `tokens`, if that is known.
fn read(
    client: &LanguageClient,
    path: &Path,
    tokens: Option<usize>,
    report: &mut Report,
) -> Result<NextToken> {
    let reply = files::read_input(path, MAX_BYTES)?;
    report.bytes.reply = reply.len();
    let next = timed(&mut report.milliseconds.decrypt, || client.decrypt(&reply.into(), tokens));
    let next = next.map_err(|error| error.in_file(input_name(path)))?;
    report.error_bound = next.error_bound;
    Ok(next)
}
