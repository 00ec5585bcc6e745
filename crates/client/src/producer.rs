//! Encryption for a client, by whoever holds its public key.

use std::path::Path;

use hssm_core::backend::Processor;
use hssm_core::plan::{Contract, Shape};
use hssm_core::wire::{self, EncryptionKey, Header};
use hssm_core::{Schedule, Sequence, lifted};
use hssm_exchange::{Bundle, PublicKey, Request, Result, opaque_debug};
use hssm_features::Example;

use crate::keys::{KeySet, encrypt_slots, plan_of, read_key, served};
use crate::processor::default_processor;

/// Encrypts for a [`crate::Client`], and has no way to decrypt.
pub struct Producer {
    bundle: Bundle,
    contract: Contract,
    key: Key,
}

opaque_debug!(Producer);

enum Key {
    Public(Box<hssm_ckks::PublicKey>, Header),
    Secret(Box<KeySet>),
}

impl Producer {
    /// Encrypts under a client's public key. Requests are larger than the client's own.
    pub fn new(bundle: &Bundle, key: &PublicKey) -> Result<Self> {
        let key = EncryptionKey::Public(wire::PublicKey::from_bytes(key.as_bytes())?);
        Self::with(bundle, key, default_processor())
    }

    /// Reads a `public.key`, or a `secret.key` to be used only for encrypting.
    pub fn load(bundle: &Bundle, path: impl AsRef<Path>) -> Result<Self> {
        Self::load_on(bundle, path.as_ref(), default_processor())
    }

    /// As [`Self::load`], on a backend of your choice.
    #[doc(hidden)]
    pub fn load_on(bundle: &Bundle, path: &Path, processor: Processor) -> Result<Self> {
        read_key(path, |bytes| Self::with(bundle, EncryptionKey::from_bytes(bytes)?, processor))
    }

    /// As [`crate::Client::schedule`].
    pub fn schedule(&self) -> Schedule {
        served(&self.contract)
    }

    /// The plan that its key follows.
    pub fn contract(&self) -> &Contract {
        &self.contract
    }

    /// The plan's bound on the error of a score, for what this key encrypts.
    pub fn error_bound(&self) -> f64 {
        match self.key {
            Key::Public(..) => self.contract.public_error_bound,
            Key::Secret(_) => self.contract.error_bound,
        }
    }

    /// As [`crate::Client::encrypt`].
    pub fn encrypt(&self, examples: &[Example]) -> Result<Request> {
        self.encrypt_features(&self.bundle.encode(examples, self.schedule())?)
    }

    /// As [`crate::Client::encrypt_features`].
    pub fn encrypt_features(&self, sequences: &[Sequence]) -> Result<Request> {
        self.encrypt_in(self.contract.shape(sequences)?, sequences)
    }

    /// What its key and requests belong to.
    #[doc(hidden)]
    pub fn header(&self) -> &Header {
        match &self.key {
            Key::Public(_, header) => header,
            Key::Secret(keys) => keys.header(),
        }
    }

    /// In a shape of the plan that has room for them.
    pub(crate) fn encrypt_in(&self, shape: Shape, sequences: &[Sequence]) -> Result<Request> {
        match &self.key {
            Key::Secret(keys) => keys.encrypt_in(shape, sequences),
            Key::Public(key, header) if self.contract.schedule.is_lifted() => {
                let encrypt =
                    |message: &[i64], bytes, row: &mut [u8]| key.encrypt_row(message, bytes, row);
                Ok(lifted::encrypt(&self.contract, header, true, shape, sequences, encrypt)?.into())
            }
            Key::Public(key, header) => {
                let encrypt = |values: &[f64], rows, scale| Ok(key.encrypt(values, rows, scale)?);
                encrypt_slots(&self.contract, header, true, shape, sequences, encrypt)
            }
        }
    }

    pub(crate) fn bundle(&self) -> &Bundle {
        &self.bundle
    }

    pub(crate) fn is_public(&self) -> bool {
        matches!(self.key, Key::Public(..))
    }

    fn with(bundle: &Bundle, key: EncryptionKey, processor: Processor) -> Result<Self> {
        let (contract, context) = plan_of(bundle.contracts(), "key", key.header(), processor)?;
        let key = match key {
            EncryptionKey::Secret(key) => {
                Key::Secret(KeySet::new(bundle.contracts(), key, processor)?.into())
            }
            EncryptionKey::Public(wire::PublicKey { header, zero, .. }) => {
                let key =
                    hssm_ckks::PublicKey::new(&context, zero).map_err(hssm_core::Error::from)?;
                Key::Public(key.into(), header)
            }
        };
        Ok(Self { bundle: bundle.clone(), contract, key })
    }
}
