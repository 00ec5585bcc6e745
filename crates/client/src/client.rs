//! A key set with a bundle: examples to requests, and replies to labels.

use std::path::Path;

use hssm_core::{Schedule, Sequence};
use hssm_exchange::{Bundle, EvalKey, Prediction, PublicKey, Reply, Request, Result, opaque_debug};
use hssm_features::Example;

use crate::keys::{KeySet, Scores};
use crate::processor::default_processor;

/// Encrypts examples and decrypts replies. Its secret key is wiped when it is dropped.
pub struct Client {
    bundle: Bundle,
    keys: KeySet,
}

opaque_debug!(Client);

impl Client {
    /// Takes keys that were made for the bundle's client, on a backend of your choice.
    pub fn new(bundle: &Bundle, keys: KeySet) -> Result<Self> {
        let is_planned = bundle.contracts().all().contains(keys.contract());
        let keys = if is_planned { keys } else { keys.for_model(bundle.contracts())? };
        Ok(Self { bundle: bundle.clone(), keys })
    }

    /// The same keys for another model that has the same client: to read its replies, with its labels.
    pub fn for_model(&self, bundle: &Bundle) -> Result<Self> {
        Self::new(bundle, self.keys.for_model(bundle.contracts())?)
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

    /// The key in `folder`, which is made and saved there if there is none.
    pub fn open(bundle: &Bundle, schedule: Schedule, folder: impl AsRef<Path>) -> Result<Self> {
        let schedules = [resolve(bundle, schedule), schedule];
        Self::new(
            bundle,
            KeySet::open(bundle.contracts(), &schedules, folder.as_ref(), default_processor())?,
        )
    }

    /// Writes `secret.key` with mode 0600, `public.key` and `eval.key` into a folder. A secret key
    /// that is there already is kept, with an error, unless `overwrite` is set.
    pub fn save(&self, folder: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        self.keys.save(folder.as_ref(), overwrite)
    }

    /// Makes the key that a server needs.
    pub fn eval_key(&self) -> Result<EvalKey> {
        self.keys.eval_key()
    }

    /// Makes the key that a [`crate::Producer`] needs.
    pub fn public_key(&self) -> Result<PublicKey> {
        self.keys.public_key()
    }

    /// The schedule that its keys serve.
    pub fn schedule(&self) -> Schedule {
        self.keys.contract().schedule
    }

    /// Encrypts examples. For a stream, each is the next steps of one of the streams that share a state.
    pub fn encrypt(&self, examples: &[Example]) -> Result<Request> {
        self.encrypt_features(&self.bundle.encode(examples, self.schedule())?)
    }

    /// Encrypts what [`Bundle::encode`] gave, or features of your own.
    pub fn encrypt_features(&self, sequences: &[Sequence]) -> Result<Request> {
        self.keys.encrypt(sequences)
    }

    /// Decrypts a reply of the bundle's model. Never send the scores, or word of a failure, back to the server:
    /// together with its reply they tell about the key.
    pub fn decrypt(&self, reply: &Reply) -> Result<Vec<Prediction>> {
        let predict = |Scores { values, error_bound }| {
            Prediction::new(self.bundle.labels(), values, error_bound)
        };
        Ok(self.keys.decrypt(reply)?.into_iter().map(predict).collect())
    }
}

/// [`Schedule::Auto`] stands for the fastest on offer, and any other for itself.
fn resolve(bundle: &Bundle, schedule: Schedule) -> Schedule {
    if schedule == Schedule::Auto { bundle.contracts().best(schedule) } else { schedule }
}
