//! The side that holds the secret key, and producers who hold only the public one.

use std::fs;
use std::path::{Path, PathBuf};

use hssm_backend_openfhe::{Context, Kernel, Public, Secret};
use hssm_core::plan::Contract;
use hssm_core::wire::{self, EncryptionKey, Header, SecretKey};
use hssm_core::{Fingerprint, Schedule, Sequence, files};
use hssm_features::Example;
use zeroize::Zeroizing;

use crate::holder::{Holder, seal};
use crate::{Bundle, Error, EvalKey, Prediction, PublicKey, Reply, Request, Result};

/// A secret or a public key is never larger.
const MAX_KEY_BYTES: u64 = 32 << 20;

/// Encrypts examples and decrypts replies. Its secret key is wiped when it is dropped.
pub struct Client {
    bundle: Bundle,
    pub(crate) holder: Holder,
}

/// Encrypts for a [`Client`], and has no way to decrypt.
pub struct Producer {
    bundle: Bundle,
    contract: Contract,
    key: Key,
}

enum Key {
    Public(Box<Public>),
    Secret(Box<Holder>),
}

impl Client {
    /// The names of the secret, public and evaluation key in a key folder.
    pub const FILES: [&str; 3] = ["secret.key", "public.key", "eval.key"];

    /// Draws a new secret key. It serves one model and schedule, at any batch size.
    pub fn generate(bundle: &Bundle, schedule: Schedule) -> Result<Self> {
        let holder = Holder::generate(bundle.contract(schedule)?, Kernel::default())?;
        Ok(Self { bundle: bundle.clone(), holder })
    }

    /// Reads a `secret.key`.
    pub fn load(bundle: &Bundle, path: &Path) -> Result<Self> {
        let bytes = Zeroizing::new(files::read(path, MAX_KEY_BYTES)?);
        let load = || {
            let key = SecretKey::from_bytes(&bytes)?;
            let (contract, context) = plan_of(bundle, "secret key", &key.header)?;
            let holder = Holder { contract, secret: Secret::new(&context, key)? };
            Ok(Self { bundle: bundle.clone(), holder })
        };
        load().map_err(|error: Error| error.in_file(path))
    }

    /// Writes [`Self::FILES`] into a folder, the secret with mode 0600, and gives their sizes.
    /// A secret key that is there already is kept, with an error, unless `overwrite` is set.
    pub fn save(&self, folder: &Path, overwrite: bool) -> Result<[usize; 3]> {
        let [secret_path, public_path, eval_path] = Self::FILES.map(|name| folder.join(name));
        if !overwrite && secret_path.symlink_metadata().is_ok() {
            return Err(Error::KeyExists(secret_path));
        }
        let (secret, public, eval) =
            (self.holder.secret.key().to_bytes()?, self.public_key()?, self.eval_key()?);
        files::write_secret(&secret_path, &secret, overwrite)?;
        public.save(&public_path)?;
        eval.save(&eval_path)?;
        Ok([secret.len(), public.0.len(), eval.0.len()])
    }

    /// The key in `folder`, which is made and saved there if there is none.
    pub fn open(bundle: &Bundle, schedule: Schedule, folder: &Path) -> Result<Self> {
        let path = folder.join(Self::FILES[0]);
        if fs::symlink_metadata(&path).is_err() {
            let client = Self::generate(bundle, schedule)?;
            match client.save(folder, false) {
                Ok(_) => return Ok(client),
                // Another process got there first.
                Err(_) if path.exists() => {}
                Err(error) => return Err(error),
            }
        }
        let client = Self::load(bundle, &path)?;
        if client.schedule() != schedule {
            let (path, found) = (path.display(), client.schedule());
            return Err(Error::Usage(format!(
                "{path} is for the {found} schedule, and this needs keys for the {schedule} one"
            )));
        }
        Ok(client)
    }

    /// Where this user's key for a plan is kept when no folder is named. Each `purpose`, such as a
    /// server's address, gets a key of its own.
    pub(crate) fn default_folder(contract: &Contract, purpose: &str) -> Result<PathBuf> {
        let missing = || {
            Error::Unavailable(
                "there is no home folder to keep keys in; name one with --keys".into(),
            )
        };
        let name = format!(
            "{purpose} {}",
            serde_json::json!([
                contract.model,
                contract.schedule,
                contract.parameters,
                contract.keys
            ])
        );
        Ok(dirs::data_local_dir()
            .ok_or_else(missing)?
            .join("hssm/keys")
            .join(Fingerprint::of(name.as_bytes()).to_string()))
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

    /// The evaluation key in its folder, which is replaced if it is missing or not this client's.
    pub(crate) fn stored_eval_key(&self, folder: &Path) -> Result<EvalKey> {
        let path = folder.join(Self::FILES[2]);
        let own = |key: &EvalKey| {
            wire::EvalKey::header(&key.0).is_ok_and(|header| header == *self.holder.header())
        };
        if let Some(key) = EvalKey::load(&path).ok().filter(own) {
            return Ok(key);
        }
        let key = self.eval_key()?;
        key.save(&path).map(|()| key)
    }
}

impl Producer {
    /// Encrypts under a client's public key. Requests are twice as large as the client's own.
    pub fn new(bundle: &Bundle, key: &PublicKey) -> Result<Self> {
        Self::with(bundle, EncryptionKey::Public(wire::PublicKey::from_bytes(&key.0)?))
    }

    /// Reads a `public.key`, or a `secret.key` to be used only for encrypting.
    pub fn load(bundle: &Bundle, path: &Path) -> Result<Self> {
        let bytes = Zeroizing::new(files::read(path, MAX_KEY_BYTES)?);
        let key = EncryptionKey::from_bytes(&bytes).map_err(Error::from);
        key.and_then(|key| Self::with(bundle, key)).map_err(|error| error.in_file(path))
    }

    /// The schedule that its key serves.
    pub fn schedule(&self) -> Schedule {
        self.contract.schedule
    }

    /// The planner's bound on the error of a score, for what this key encrypts.
    pub fn error_bound(&self) -> f64 {
        if matches!(self.key, Key::Public(_)) {
            self.contract.public_error_bound
        } else {
            self.contract.error_bound
        }
    }

    /// As [`Client::encrypt`].
    pub fn encrypt(&self, examples: &[Example]) -> Result<Request> {
        self.encrypt_features(&self.bundle.encode(examples, self.schedule())?)
    }

    /// As [`Client::encrypt_features`].
    pub fn encrypt_features(&self, sequences: &[Sequence]) -> Result<Request> {
        match &self.key {
            Key::Secret(holder) => holder.encrypt(sequences),
            Key::Public(public) => {
                seal(&self.contract, public.header(), true, sequences, |values, lanes, scale| {
                    public.encrypt(values, lanes, scale)
                })
            }
        }
    }

    fn with(bundle: &Bundle, key: EncryptionKey) -> Result<Self> {
        let (contract, context) = plan_of(bundle, "key", key.header())?;
        let key = match key {
            EncryptionKey::Secret(key) => Key::Secret(Box::new(Holder {
                contract: contract.clone(),
                secret: Secret::new(&context, key)?,
            })),
            EncryptionKey::Public(key) => Key::Public(Box::new(Public::new(&context, key)?)),
        };
        Ok(Self { bundle: bundle.clone(), contract, key })
    }
}

/// The bundle's contract that a key follows.
fn plan_of(bundle: &Bundle, what: &'static str, key: &Header) -> Result<(Contract, Context)> {
    // The model is named first, as another model may also lack the schedule.
    let contract = bundle.contract(key.schedule).unwrap_or(&bundle.contracts[0]);
    key.check(what, &Header::new(contract, key.key))?;
    Ok((contract.clone(), Context::new(&contract.parameters, Kernel::default())?))
}
