//! A text with the model that continues it.

use std::path::Path;
use std::sync::Arc;

use hssm_client::{NextToken, RemoteLanguage, RemoteText};
use hssm_core::plan::Contract;

use super::text::Text;
use crate::local::LocalText;
use crate::report::Report;
use crate::{BackendName, Engine, Package, Result};

/// The client looks tokens up, encrypts them, decrypts the model's answer and samples from it.
pub struct Completion {
    text: Text,
    model: Place,
    /// For the text as it stands, once it has been asked for.
    next: Option<NextToken>,
    /// The largest of all predictions so far.
    error_bound: f64,
}

/// Where the model runs.
enum Place {
    Here(Box<LocalText>),
    Server { text: Box<RemoteText>, backend: String },
}

impl Completion {
    /// With both roles in this process, under throwaway keys. `prompt` and `file` are those of
    /// [`Text::open`]. With `check`, each prediction is compared with the plaintext model.
    pub fn local(
        package: Arc<Package>,
        engine: &Engine,
        check: bool,
        prompt: Option<&str>,
        file: Option<&Path>,
    ) -> Result<Self> {
        let local = LocalText::new(package, engine, check)?;
        let text = Text::open(local.table().vocabulary(), local.contract().model, prompt, file)?;
        Self::new(text, Place::Here(local.into()))
    }

    /// As the client of a server, under the keys in a folder or else the user's own for that server.
    pub fn remote(
        remote: &RemoteLanguage,
        keys: Option<&Path>,
        prompt: Option<&str>,
        file: Option<&Path>,
    ) -> Result<Self> {
        let bundle = remote.bundle();
        let (vocabulary, model) = (bundle.table().vocabulary(), bundle.contract()?.model);
        let mut text = Text::open(vocabulary, model, prompt, file)?;
        let held = remote.text(keys, text.owner())?;
        text.set_owner(held.owner());
        Self::new(text, Place::Server { text: held.into(), backend: remote.backend().into() })
    }

    fn new(text: Text, model: Place) -> Result<Self> {
        let completion = Self { text, model, next: None, error_bound: 0.0 };
        completion.text.save().map(|()| completion)
    }

    /// The text so far.
    pub fn text(&mut self) -> &mut Text {
        &mut self.text
    }

    /// What may follow it.
    pub fn predict(&mut self) -> Result<NextToken> {
        let next = match (self.next.take(), &mut self.model) {
            (Some(known), _) => known,
            (None, Place::Here(local)) => local.next(self.text.tokens())?,
            (None, Place::Server { text, .. }) => text.next(self.text.tokens())?,
        };
        self.error_bound = self.error_bound.max(next.error_bound);
        Ok(self.next.insert(next).clone())
    }

    /// Adds tokens. They are saved before a server gets them, so its stream is never ahead of the file.
    pub fn extend(&mut self, tokens: &[u32]) -> Result<()> {
        self.text.extend(tokens);
        self.next = self.next.take().filter(|_| tokens.is_empty());
        self.text.save()
    }

    /// The plan that its keys follow.
    pub fn contract(&self) -> &Contract {
        match &self.model {
            Place::Here(local) => local.contract(),
            Place::Server { text, .. } => text.contract(),
        }
    }

    /// Ends it. A server deletes its stream, unless a file can still go on with that.
    pub fn close(&mut self) -> Result<()> {
        match &mut self.model {
            Place::Server { text, .. } if !self.text.is_kept() => text.delete(),
            _ => Ok(()),
        }
    }

    /// The totals so far.
    pub(crate) fn report(&self) -> Report {
        let mut report = match &self.model {
            Place::Here(local) => local.report(),
            Place::Server { text, backend } => {
                let (milliseconds, mut bytes) = text.usage();
                bytes.eval_key = text.contract().eval_key_bytes();
                let blank = Report::new(BackendName::default(), text.contract());
                Report { backend: backend.clone(), milliseconds, bytes, examples: 1, ..blank }
            }
        };
        report.error_bound = self.error_bound;
        report
    }
}
