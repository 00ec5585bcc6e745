//! The side that holds the secret key.

mod folder;
mod holder;
mod producer;

use std::path::Path;

use hssm_backend_openfhe::{Context, Kernel, Secret};
use hssm_core::plan::Contract;
use hssm_core::wire::{Header, SecretKey};
use hssm_core::{Schedule, Sequence, files};
use hssm_features::Example;
use zeroize::Zeroizing;

pub(crate) use holder::Holder;
pub use producer::Producer;

use crate::{Bundle, EvalKey, Prediction, PublicKey, Reply, Request, Result};

/// A secret or a public key is never larger.
const MAX_KEY_BYTES: u64 = 32 << 20;

/// Encrypts examples and decrypts replies. Its secret key is wiped when it is dropped.
pub struct Client {
    bundle: Bundle,
    pub(crate) holder: Holder,
}

impl Client {
    /// Draws a new secret key. It serves one model and schedule, at any batch size.
    pub fn generate(bundle: &Bundle, schedule: Schedule) -> Result<Self> {
        let holder = Holder::generate(bundle.contract(schedule)?, Kernel::default())?;
        Ok(Self { bundle: bundle.clone(), holder })
    }

    /// Reads a `secret.key`.
    pub fn load(bundle: &Bundle, path: impl AsRef<Path>) -> Result<Self> {
        read_key(path.as_ref(), |bytes| {
            let key = SecretKey::from_bytes(bytes)?;
            let (contract, context) = plan_of(bundle, "secret key", &key.header)?;
            let holder = Holder { contract, secret: Secret::new(&context, key)? };
            Ok(Self { bundle: bundle.clone(), holder })
        })
    }

    /// Makes the key that a server needs.
    pub fn eval_key(&self) -> Result<EvalKey> {
        self.holder.eval_key()
    }

    /// Makes the key that a [`Producer`] needs.
    pub fn public_key(&self) -> Result<PublicKey> {
        Ok(self.holder.secret.public_key()?.to_bytes()?.into())
    }

    /// The schedule that its keys serve.
    pub fn schedule(&self) -> Schedule {
        self.holder.contract.schedule
    }

    /// Encrypts examples. For a stream, each is the next steps of one of the streams that share a state.
    pub fn encrypt(&self, examples: &[Example]) -> Result<Request> {
        self.encrypt_features(&self.bundle.encode(examples, self.schedule())?)
    }

    /// Encrypts what [`Bundle::encode`] gave, or features of your own.
    pub fn encrypt_features(&self, sequences: &[Sequence]) -> Result<Request> {
        self.holder.encrypt(sequences)
    }

    /// Decrypts a reply. Never send the scores, or word of a failure, back to the server:
    /// together with its reply they tell about the key.
    pub fn decrypt(&self, reply: &Reply) -> Result<Vec<Prediction>> {
        let (scores, bound) = self.holder.decrypt(reply)?;
        let predict = |scores| Prediction::new(self.bundle.labels(), scores, bound);
        Ok(scores.into_iter().map(predict).collect())
    }
}

/// The bundle's contract that a key follows.
fn plan_of(bundle: &Bundle, what: &'static str, key: &Header) -> Result<(Contract, Context)> {
    // The model is named first, as another model may also lack the schedule.
    let contract = bundle.contract(key.schedule).unwrap_or(&bundle.contracts[0]);
    key.check(what, &Header::new(contract, key.key))?;
    Ok((contract.clone(), Context::new(&contract.parameters, Kernel::default())?))
}

fn read_key<T>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    parse(&Zeroizing::new(files::read(path, MAX_KEY_BYTES)?)).map_err(|error| error.in_file(path))
}
