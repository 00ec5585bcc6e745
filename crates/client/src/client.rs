//! A key set with a bundle: examples to requests, and replies to labels.

use std::path::Path;

use hssm_core::plan::Contract;
use hssm_core::{Schedule, Sequence, wire};
use hssm_exchange::{Bundle, EvalKey, Prediction, PublicKey, Reply, Request, Result, opaque_debug};
use hssm_features::Example;
use zeroize::Zeroizing;

use crate::keys::{KeySet, check_paddable, served};
use crate::processor::default_processor;
use crate::retired::{RetiredMark, Retirement};

/// Encrypts examples and decrypts replies. Its secret key is wiped when it is dropped.
///
/// Two models *have the same client* if they make the same features and use the same encryption
/// parameters, as after `train --client-from`. One key and one request then serve both.
pub struct Client {
    bundle: Bundle,
    keys: KeySet,
    /// Shared with the clients of other models under the same key.
    retirement: Retirement,
}

opaque_debug!(Client);

impl Client {
    /// Takes a key that you drew with [`KeySet::generate`], for this model or for one that has the
    /// same client.
    pub fn new(bundle: &Bundle, keys: KeySet) -> Result<Self> {
        let is_planned = bundle.contracts().all().contains(keys.contract());
        let keys = if is_planned { keys } else { keys.for_model(bundle.contracts())? };
        Ok(Self { bundle: bundle.clone(), keys, retirement: Retirement::default() })
    }

    /// The same keys for another model that has the same client: to read its replies, with its labels.
    pub fn for_model(&self, bundle: &Bundle) -> Result<Self> {
        let keys = self.keys.for_model(bundle.contracts())?;
        Ok(Self { retirement: self.retirement.clone(), ..Self::new(bundle, keys)? })
    }

    /// Draws a new secret key. It serves one schedule of all models of the bundle's client, at any batch size.
    pub fn generate(bundle: &Bundle, schedule: Schedule) -> Result<Self> {
        let contract = bundle.contracts().get(resolve(bundle, schedule))?;
        Self::new(bundle, KeySet::generate(contract, default_processor())?)
    }

    /// Reads a `secret.key`.
    pub fn load(bundle: &Bundle, path: impl AsRef<Path>) -> Result<Self> {
        Self::new(bundle, KeySet::load(bundle.contracts(), path.as_ref(), default_processor())?)
    }

    /// Takes the bytes of a `secret.key`, for a platform with no files.
    pub fn from_secret_key(bundle: &Bundle, bytes: &[u8]) -> Result<Self> {
        let key = wire::SecretKey::from_bytes(bytes)?;
        Self::new(bundle, KeySet::new(bundle.contracts(), key, default_processor())?)
    }

    /// The key in `folder`, which is made and saved there if there is none. The folder remembers
    /// whether the key [is retired](Self::is_retired).
    pub fn open(bundle: &Bundle, schedule: Schedule, folder: impl AsRef<Path>) -> Result<Self> {
        let schedules = [resolve(bundle, schedule), schedule];
        let keys =
            KeySet::open(bundle.contracts(), &schedules, folder.as_ref(), default_processor())?;
        let mark = RetiredMark::new(folder.as_ref(), keys.header());
        Ok(Self { retirement: Retirement::marked(mark), ..Self::new(bundle, keys)? })
    }

    /// Writes `secret.key` with mode 0600, `public.key` and `eval.key` into a folder. A secret key
    /// that is there already is kept, with an error, unless `overwrite` is set.
    pub fn save(&self, folder: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        self.keys.save(folder.as_ref(), overwrite)?;
        let mark = RetiredMark::new(folder.as_ref(), self.keys.header());
        if self.is_retired() { mark.set() } else { Ok(()) }
    }

    /// The bytes of `secret.key`, which are wiped when dropped. Whoever has them can read all that the
    /// client sends.
    pub fn secret_key(&self) -> Result<Zeroizing<Vec<u8>>> {
        self.keys.secret_bytes()
    }

    /// Makes the key that a server needs.
    pub fn eval_key(&self) -> Result<EvalKey> {
        self.keys.eval_key()
    }

    /// Makes the key that a [`crate::Producer`] needs.
    pub fn public_key(&self) -> Result<PublicKey> {
        self.keys.public_key()
    }

    /// The schedule that its keys serve. It is [`Schedule::Stream`] for a lifted stream too.
    pub fn schedule(&self) -> Schedule {
        served(self.contract())
    }

    /// The plan that its keys follow.
    pub fn contract(&self) -> &Contract {
        self.keys.contract()
    }

    /// Encrypts examples. For a stream, each is the next steps of one of the streams that share a state.
    pub fn encrypt(&self, examples: &[Example]) -> Result<Request> {
        self.encrypt_features(&self.bundle.encode(examples, self.schedule())?)
    }

    /// Encrypts what [`Bundle::encode`] gave, or features of your own.
    pub fn encrypt_features(&self, sequences: &[Sequence]) -> Result<Request> {
        self.retirement.check()?;
        self.keys.encrypt(sequences)
    }

    /// As [`Self::encrypt`] with `steps` steps of each example, so that the request tells nothing of their
    /// lengths. A longer one keeps its last steps, and a shorter one starts with zeros, which change no
    /// score. A model of fixed length always takes its own number, and a stream can't be padded.
    pub fn encrypt_padded(&self, examples: &[Example], steps: usize) -> Result<Request> {
        self.retirement.check()?;
        check_paddable(self.keys.contract())?;
        let padded = self.bundle.encode_padded(examples, Some(steps))?;
        let shape = self.keys.contract().shape_for(examples.len(), padded.steps)?;
        padded.failure.map_or_else(|| self.keys.encrypt_in(shape, &padded.sequences), Err)
    }

    /// Decrypts a reply of the bundle's model, and rounds the scores to the plan's precision. Never send
    /// them, or word of a failure, back to the server: together with its reply they tell about the key.
    pub fn decrypt(&self, reply: &Reply) -> Result<Vec<Prediction>> {
        let scores = self.keys.open_reply(&self.keys.read_reply(reply)?);
        let scores = scores.inspect_err(|_| self.retire())?;
        Ok(scores.into_iter().map(|scores| scores.predict(&self.bundle)).collect())
    }

    /// Whether a reply that was whole and for this key has failed to decrypt, or broken the plan. The
    /// client then encrypts no more, since each such failure could tell a dishonest server about the key.
    ///
    /// A retired key still decrypts. A file `NAME.retired` in its folder records it, and then:
    ///
    /// | who | does |
    /// | --- | --- |
    /// | a `Client` or a `LanguageClient` | refuses to encrypt. Only `open` and `save` read or write the file |
    /// | `Remote::classify`, `RemoteLanguage::text`, and the commands with `--server` | makes a new key on the next run, in `renewed-1` inside the old one's folder |
    /// | `infer encrypt` | warns, since it can't replace the key that the server has; run `infer keygen` |
    /// | a [`crate::Producer`] on another machine | knows nothing of it, so give it a new public key |
    pub fn is_retired(&self) -> bool {
        self.retirement.is_set()
    }

    /// Makes it [retired](Self::is_retired).
    #[doc(hidden)]
    pub fn retire(&self) {
        self.retirement.set();
    }

    /// What its keys, requests and replies belong to.
    #[doc(hidden)]
    pub fn header(&self) -> &wire::Header {
        self.keys.header()
    }

    /// Its keys, unless they are retired.
    #[doc(hidden)]
    pub fn keys_in_use(&self) -> Result<&KeySet> {
        self.retirement.check().map(|()| &self.keys)
    }
}

/// [`Schedule::Auto`] and [`Schedule::Stream`] stand for the fastest of their kind on offer, and any
/// other for itself.
fn resolve(bundle: &Bundle, schedule: Schedule) -> Schedule {
    if schedule.lifted().is_some() { bundle.contracts().best(schedule) } else { schedule }
}
