//! Encryption for a client, by whoever holds its public key.

use std::path::Path;

use hssm_backend_openfhe::{Public, Secret};
use hssm_core::plan::Contract;
use hssm_core::wire::{self, EncryptionKey};
use hssm_core::{Schedule, Sequence};
use hssm_features::Example;

use super::holder::{Holder, seal};
use super::{plan_of, read_key};
use crate::{Bundle, PublicKey, Request, Result};

/// Encrypts for a [`crate::Client`], and has no way to decrypt.
pub struct Producer {
    bundle: Bundle,
    contract: Contract,
    key: Key,
}

enum Key {
    Public(Box<Public>),
    Secret(Box<Holder>),
}

impl Producer {
    /// Encrypts under a client's public key. Requests are twice as large as the client's own.
    pub fn new(bundle: &Bundle, key: &PublicKey) -> Result<Self> {
        Self::with(bundle, EncryptionKey::Public(wire::PublicKey::from_bytes(&key.0)?))
    }

    /// Reads a `public.key`, or a `secret.key` to be used only for encrypting.
    pub fn load(bundle: &Bundle, path: impl AsRef<Path>) -> Result<Self> {
        read_key(path.as_ref(), |bytes| Self::with(bundle, EncryptionKey::from_bytes(bytes)?))
    }

    /// The schedule that its key serves.
    pub fn schedule(&self) -> Schedule {
        self.contract.schedule
    }

    /// The planner's bound on the error of a score, for what this key encrypts.
    pub(crate) fn error_bound(&self) -> f64 {
        if matches!(self.key, Key::Public(_)) {
            self.contract.public_error_bound
        } else {
            self.contract.error_bound
        }
    }

    /// As [`crate::Client::encrypt`].
    pub fn encrypt(&self, examples: &[Example]) -> Result<Request> {
        self.encrypt_features(&self.bundle.encode(examples, self.schedule())?)
    }

    /// As [`crate::Client::encrypt_features`].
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
