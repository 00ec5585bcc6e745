//! A key set with a language model's bundle.

use std::ops::Range;
use std::path::Path;

use hssm_core::plan::Contract;
use hssm_core::{Error::Input, Sequence};
use hssm_exchange::{Error, EvalKey, LanguageBundle, Reply, Request, Result, opaque_debug};
use hssm_features::TokenTable;

use super::next::NextToken;
use crate::keys::KeySet;
use crate::processor::default_processor;
use crate::retired::{RetiredMark, Retirement};

/// Encrypts the tokens of a text, and decrypts what may follow. Its secret key is wiped when it is dropped.
///
/// A text is a list of tokens that [`Self::begin`] starts. If the model [has a state](Self::has_state),
/// a server's stream takes each token once; otherwise each request stands alone.
pub struct LanguageClient {
    bundle: LanguageBundle,
    keys: KeySet,
    retirement: Retirement,
}

opaque_debug!(LanguageClient);

impl LanguageClient {
    /// Draws a new secret key.
    pub fn generate(bundle: &LanguageBundle) -> Result<Self> {
        Ok(Self::new(bundle, KeySet::generate(bundle.contract()?, default_processor())?, None))
    }

    /// The key in `folder`, which is made and saved there if there is none.
    pub fn open(bundle: &LanguageBundle, folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let keys =
            KeySet::open(bundle.contracts(), &schedules(bundle)?, folder, default_processor())?;
        let mark = RetiredMark::new(folder, keys.header());
        Ok(Self::new(bundle, keys, Some(mark)))
    }

    /// Takes keys that follow one of the bundle's plans, and the mark that tells if they are retired.
    #[doc(hidden)]
    pub fn new(bundle: &LanguageBundle, keys: KeySet, mark: Option<RetiredMark>) -> Self {
        let retirement = mark.map(Retirement::marked).unwrap_or_default();
        Self { bundle: bundle.clone(), keys, retirement }
    }

    /// Makes the key that a server needs.
    pub fn eval_key(&self) -> Result<EvalKey> {
        self.keys.eval_key()
    }

    /// The plan that its keys follow.
    pub fn contract(&self) -> &Contract {
        self.keys.contract()
    }

    /// Whether a server can keep the text as a stream.
    pub fn has_state(&self) -> bool {
        self.contract().schedule.is_stream()
    }

    /// The tokens of a text that opens with a prompt, which may be empty.
    pub fn begin(&self, prompt: &str) -> Result<Vec<u32>> {
        Ok(self.bundle.table().vocabulary().begin(prompt)?)
    }

    /// Encrypts the tokens at some places of a text, for a stream that has had all before them. With no
    /// state, the request has all that the model reads up to the last of those places.
    pub fn encrypt(&self, text: &[u32], places: Range<usize>) -> Result<Request> {
        self.retirement.check()?;
        self.keys.encrypt(&[Self::steps(self.bundle.table(), self.contract(), text, places)?])
    }

    /// What may follow a text, from the server's reply to it. If `tokens` gives the text's length, a
    /// reply that does not fit that length is refused.
    ///
    /// Never send word of a failure back to the server. After a reply that fails to decrypt, this client
    /// makes no more requests.
    pub fn decrypt(&self, reply: &Reply, tokens: Option<usize>) -> Result<NextToken> {
        let reply = self.keys.read_reply(reply)?;
        let (shape, _) = reply.request();
        let expected = |tokens: usize| self.contract().readout_shape(shape, tokens as u64);
        if shape.examples != 1 {
            return Err(Error::Protocol(format!("it is the reply to {} texts", shape.examples)));
        } else if let Some(tokens) = tokens.filter(|&tokens| expected(tokens) != shape) {
            return Err(Input(format!(
                "this reply follows {} tokens, and the text has {tokens}; the server missed a request, or took one twice",
                shape.steps
            ))
            .into());
        }

        let scores = self.keys.open_reply(&reply).inspect_err(|_| self.retirement.set())?;
        let logits = self.bundle.table().logits(&scores[0].values)?;
        Ok(NextToken::new(logits, self.bundle.error_gain() * scores[0].error_bound))
    }

    /// The steps that [`Self::encrypt`] sends.
    #[doc(hidden)]
    pub fn steps(
        table: &TokenTable,
        contract: &Contract,
        text: &[u32],
        places: Range<usize>,
    ) -> Result<Sequence> {
        if places.is_empty() || places.end > text.len() {
            let length = text.len();
            return Err(Input(format!("a text of {length} tokens has none at {places:?}")).into());
        }
        Ok(match contract.steps().fixed() {
            Some(window) => {
                table.steps_at(text, places.end.saturating_sub(window)..places.end)?.window(window)
            }
            None if contract.schedule.is_stream() => table.steps_at(text, places)?,
            None => table.steps_at(text, 0..places.end)?,
        })
    }
}

/// Those that a key may follow, from the one that new keys take.
pub(crate) fn schedules(bundle: &LanguageBundle) -> Result<Vec<hssm_core::Schedule>> {
    let best = bundle.contract()?.schedule;
    let all = bundle.contracts().all().iter().map(|contract| contract.schedule);
    Ok([best]
        .into_iter()
        .chain(all.filter(|other| other.is_stream() == best.is_stream()))
        .collect())
}
