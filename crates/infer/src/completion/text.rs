//! The client's record of a text in progress, and the file that lets it go on later.

use std::path::{Path, PathBuf};

use hssm_core::files::{self, Draft, Role};
use hssm_core::{Error, Fingerprint};
use hssm_features::Vocabulary;
use serde::{Deserialize, Serialize};

use crate::Result;

const WHAT: &str = "text in progress";
const VERSION: u32 = 1;
/// Over ten million tokens.
const MAX_BYTES: u64 = 64 << 20;

/// A prompt, and the tokens that have followed it.
pub struct Text {
    vocabulary: Vocabulary,
    record: Record,
    file: Option<PathBuf>,
    /// The tokens that [`Self::take_new`] has given.
    shown: usize,
}

#[derive(Serialize, Deserialize)]
struct Record {
    version: u32,
    model: Fingerprint,
    prompt: String,
    /// From the start token.
    tokens: Vec<u32>,
    /// Those of them that a reply in a file has answered.
    answered: usize,
    /// The secret of the stream that a server holds for it.
    owner: Option<Fingerprint>,
}

impl Text {
    /// Goes on from the `file` if that exists, and else starts from the `prompt`. The file may be given
    /// its own prompt again, so that a command that was cut short can be repeated.
    pub fn open(
        vocabulary: &Vocabulary,
        model: Fingerprint,
        prompt: Option<&str>,
        file: Option<&Path>,
    ) -> Result<Self> {
        file.map(files::check_writable).transpose()?;
        let record = match (file.filter(|path| path.exists()), prompt) {
            (Some(path), _) => Record::load(path, vocabulary, model, prompt)
                .map_err(|error| error.in_file(path))?,
            (None, Some(prompt)) => {
                let (prompt, tokens) = (prompt.into(), vocabulary.begin(prompt)?);
                Record { version: VERSION, model, prompt, tokens, answered: 0, owner: None }
            }
            (None, None) => {
                return Err(crate::Error::Usage(
                    "a new text needs a prompt, which may be empty".into(),
                ));
            }
        };
        let (vocabulary, shown) = (vocabulary.clone(), record.tokens.len());
        Ok(Self { vocabulary, record, file: file.map(Into::into), shown })
    }

    /// Its tokens, after the one that starts every text.
    pub fn tokens(&self) -> &[u32] {
        &self.record.tokens
    }

    /// What the tokens stand for.
    pub fn vocabulary(&self) -> &Vocabulary {
        &self.vocabulary
    }

    /// The text from the token at a place. The prompt begins at 1.
    pub fn since(&self, place: usize) -> String {
        self.vocabulary.text(&self.tokens()[place..])
    }

    /// Adds tokens, but doesn't save them.
    pub fn extend(&mut self, tokens: &[u32]) {
        self.record.tokens.extend(tokens);
    }

    /// What was added since the last call. A character that may be incomplete waits for its other
    /// bytes, unless this is the `end`.
    pub fn take_new(&mut self, end: bool) -> String {
        let new = self.since(self.shown);
        if !end && new.ends_with(char::REPLACEMENT_CHARACTER) {
            return String::new();
        }
        self.shown = self.tokens().len();
        new
    }

    /// Writes its file, if it has one. Only its owner may read it, since it holds the text in clear.
    pub fn save(&self) -> Result<()> {
        let Some(path) = &self.file else { return Ok(()) };
        let json = serde_json::to_vec(&self.record);
        let json = json.map_err(|cause| Error::Damaged { what: WHAT, cause: cause.to_string() })?;
        Ok(Draft::with(path, &json, Role::Secret)?.commit(true)?)
    }

    /// The tokens that a server which works on files has answered.
    pub(crate) fn answered(&self) -> usize {
        self.record.answered
    }

    pub(crate) fn mark_answered(&mut self) {
        self.record.answered = self.tokens().len();
    }

    pub(super) fn is_kept(&self) -> bool {
        self.file.is_some()
    }

    pub(super) fn owner(&self) -> Option<Fingerprint> {
        self.record.owner
    }

    pub(super) fn set_owner(&mut self, owner: Option<Fingerprint>) {
        self.record.owner = owner;
    }
}

impl Record {
    fn load(
        path: &Path,
        vocabulary: &Vocabulary,
        model: Fingerprint,
        prompt: Option<&str>,
    ) -> hssm_core::Result<Self> {
        let record: Self = files::parse_versioned(WHAT, VERSION, &files::read(path, MAX_BYTES)?)?;
        let are_known = record.tokens.iter().all(|&token| (token as usize) < vocabulary.len());
        if record.model != model {
            let (expected, found) = (model.to_string(), record.model.to_string());
            Err(Error::WrongModel { what: WHAT, expected, found })
        } else if record.tokens.is_empty() || !are_known || record.answered > record.tokens.len() {
            Err(Error::Damaged { what: WHAT, cause: "its tokens are not the model's".into() })
        } else if prompt.is_some_and(|prompt| prompt != record.prompt) {
            let advice =
                "it began with another prompt; give none to go on with it, or name a new file";
            Err(Error::Input(advice.into()))
        } else {
            Ok(record)
        }
    }
}
