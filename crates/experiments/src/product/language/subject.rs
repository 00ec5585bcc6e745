//! A language model with a client and a server that exchange bytes.

use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use hssm_client::{LanguageBundle, LanguageClient, NextToken};
use hssm_core::Model;
use hssm_features::{Example, hub};
use hssm_lm_precursor::{Corpus, Trainer};
use hssm_server::{Package, Request, Server, Session, Stream};
use tempfile::TempDir;

use crate::Options;
use crate::programs::since;

pub(super) struct Subject {
    pub model: Model,
    pub bundle: LanguageBundle,
    pub client: LanguageClient,
    /// Of the text that it is tried on.
    pub tokens: Vec<u32>,
    session: Session,
}

/// One text in progress.
pub(super) struct Text<'a> {
    subject: &'a Subject,
    /// `None` for a model with no state.
    stream: Option<Stream>,
    sent: usize,
}

/// From new tokens to the logits of the next one.
pub(super) struct Turn {
    pub next: NextToken,
    /// The work of both roles, and the server's part of it.
    pub total_ms: f64,
    pub server_ms: f64,
    pub request_bytes: usize,
    pub reply_bytes: usize,
}

/// The models of `--model` on WikiText-2's validation split, or a tiny one that is trained here.
pub(super) fn all(options: &Options) -> Result<Vec<Subject>> {
    if options.quick {
        let (text, folder) = ("one two three four five\n".repeat(60), TempDir::new()?);
        let mut flags = hssm_lm_precursor::Options::default();
        (flags.he_ready, flags.width, flags.hidden, flags.readout) = (true, 4, Some(8), 4);
        flags.decays = vec![0.5];
        Trainer::new(&flags, &Corpus::new(&text)?)?.model()?.save(&folder)?;
        return Ok(vec![Subject::new(options, folder.path(), &text)?]);
    }

    ensure!(!options.model.is_empty(), "name the models with --model DIR");
    let path = options.data.as_ref().map(|data| data.join("wikitext-2/wiki.valid.tokens"));
    let path = path.map_or_else(|| hub::dataset("wikitext-2").map(|files| files.1), Ok)?;
    let lines = hssm_features::read(&path, &hssm_features::ReadOptions::default(), &[])?.examples;
    let text: String =
        lines.iter().filter_map(Example::text).flat_map(|line| [line, "\n"]).collect();
    options.model.iter().map(|folder| Subject::new(options, folder, &text)).collect()
}

impl Subject {
    fn new(options: &Options, folder: &Path, text: &str) -> Result<Self> {
        let (model, bundle) = (Model::load(folder)?, LanguageBundle::load(folder)?);
        let client = LanguageClient::generate(&bundle)?;
        let server = Server::new(Package::load(folder)?, &options.engine)?;
        let (session, tokens) = (server.session(&client.eval_key()?)?, client.begin(text)?);
        ensure!(options.quick || tokens.len() > 10_000, "the text is too short for 200 contexts");
        Ok(Self { model, bundle, client, tokens, session })
    }

    pub(super) fn text(&self) -> Result<Text<'_>> {
        let stream = self.client.has_state().then(|| self.session.open_stream(1)).transpose()?;
        Ok(Text { subject: self, stream, sent: 0 })
    }

    /// The logits after some tokens, in plaintext.
    pub(super) fn exact(&self, tokens: &[u32]) -> Result<Vec<f64>> {
        let (table, contract) = (self.bundle.table(), self.client.contract());
        let steps = LanguageClient::steps(table, contract, tokens, 0..tokens.len())?;
        Ok(table.logits(&self.model.scores(&steps)?)?)
    }
}

impl Text<'_> {
    /// Gives the server's state the new ones of these tokens, and asks for nothing.
    pub(super) fn send(&mut self, tokens: &[u32]) -> Result<()> {
        if self.stream.is_some() {
            let request = self.request(tokens)?;
            self.stream.iter_mut().try_for_each(|stream| stream.push(&request))?;
        }
        Ok(())
    }

    pub(super) fn turn(&mut self, tokens: &[u32]) -> Result<Turn> {
        let (start, Subject { client, session, .. }) = (Instant::now(), self.subject);
        let request = self.request(tokens)?;

        let asked = Instant::now();
        let reply = match &mut self.stream {
            Some(stream) => stream.push(&request).and_then(|()| stream.read_out())?,
            None => session.evaluate(&request)?,
        };
        let server_ms = since(asked);

        let next = client.decrypt(&reply, Some(tokens.len()))?;
        let (request_bytes, reply_bytes) = (request.as_bytes().len(), reply.as_bytes().len());
        Ok(Turn { next, total_ms: since(start), server_ms, request_bytes, reply_bytes })
    }

    pub(super) fn state_bytes(&self) -> Result<usize> {
        self.stream.as_ref().map_or(Ok(0), |stream| Ok(stream.state()?.as_bytes().len()))
    }

    fn request(&mut self, tokens: &[u32]) -> Result<Request> {
        let new = std::mem::replace(&mut self.sent, tokens.len())..tokens.len();
        Ok(self.subject.client.encrypt(tokens, new)?)
    }
}
