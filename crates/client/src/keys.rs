//! A secret key with its plan: features to requests, and replies to scores.

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use hssm_ckks::linear::FreshMask;
use hssm_ckks::{Ciphertext, Context, SecretKey};
use hssm_core::backend::{Cipher, Processor, Secret};
use hssm_core::plan::{Contract, Contracts, Shape};
use hssm_core::wire::{self, Header};
use hssm_core::{Fingerprint, Schedule, Sequence, files, lifted};
use hssm_exchange::{
    Bundle, Error, EvalKey, Prediction, PublicKey, Reply, Request, Result, opaque_debug,
};
use rayon::prelude::*;
use zeroize::Zeroizing;

/// A secret or a public key is never larger.
const MAX_KEY_BYTES: u64 = 32 << 20;

/// A secret key for one plan, which is wiped when it is dropped. Make one to choose the exact plan or the
/// backend, and give it to [`crate::Client::new`], which adds the labels and the text.
pub struct KeySet {
    contract: Contract,
    header: Header,
    secret: Secret,
}

opaque_debug!(KeySet);

/// The decrypted answer for one example.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scores {
    /// One for each class, or for each token of a language model.
    pub values: Vec<f64>,
    /// The plan's bound on the error of each.
    pub error_bound: f64,
}

impl Scores {
    pub(crate) fn predict(self, bundle: &Bundle) -> Prediction {
        Prediction::of(bundle.encoder(), self.values, self.error_bound)
    }
}

impl KeySet {
    /// Draws a new secret key, and a name for it.
    pub fn generate(contract: &Contract, processor: Processor) -> Result<Self> {
        let secret = Secret::generate(&processor.context(&contract.parameters)?)?;
        let name = Fingerprint::of(&processor.provider.seed().map_err(hssm_core::Error::from)?);
        Ok(Self { contract: contract.clone(), header: Header::new(contract, name), secret })
    }

    /// Reads a `secret.key` that follows one of a model's contracts.
    #[doc(hidden)]
    pub fn load(contracts: &Contracts, path: &Path, processor: Processor) -> Result<Self> {
        read_key(path, |bytes| Self::new(contracts, wire::SecretKey::from_bytes(bytes)?, processor))
    }

    pub(crate) fn new(
        contracts: &Contracts,
        key: wire::SecretKey,
        processor: Processor,
    ) -> Result<Self> {
        let header = key.header.clone();
        let (contract, context) = plan_of(contracts, "secret key", &header, processor)?;
        let secret = SecretKey::new(&context, key.expose()).map_err(hssm_core::Error::from)?;
        Ok(Self { contract, header, secret: secret.into() })
    }

    /// The same key, for another model that has the same client.
    #[doc(hidden)]
    pub fn for_model(&self, contracts: &Contracts) -> Result<Self> {
        let contract = contract_of(contracts, "secret key", &self.header)?.clone();
        let key = self.secret.key();
        let secret = SecretKey::new(key.context(), Zeroizing::new(key.expose().to_vec()));
        let secret = secret.map_err(hssm_core::Error::from)?.into();
        Ok(Self { contract, header: self.header.clone(), secret })
    }

    /// The plan that it follows.
    pub fn contract(&self) -> &Contract {
        &self.contract
    }

    /// What its keys, requests and replies belong to.
    #[doc(hidden)]
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The key, to decrypt ciphertexts that are in no reply.
    #[doc(hidden)]
    pub fn secret(&self) -> &Secret {
        &self.secret
    }

    /// Makes the key that a server needs.
    #[doc(hidden)]
    pub fn eval_key(&self) -> Result<EvalKey> {
        let (bytes, limit) = (self.contract.eval_key_bytes() as u64, wire::MAX_BYTES);
        if bytes > limit {
            let what = "this plan's evaluation key".into();
            return Err(hssm_core::Error::TooLarge { what, bytes, limit }.into());
        }
        let keys = self.secret.switch_keys(&self.contract.keys)?;
        Ok(wire::EvalKey::new(self.header.clone(), keys).to_bytes()?.into())
    }

    /// Makes the key that a [`crate::Producer`] needs.
    #[doc(hidden)]
    pub fn public_key(&self) -> Result<PublicKey> {
        let zero = self.secret.key().public_key().map_err(hssm_core::Error::from)?;
        Ok(wire::PublicKey::new(self.header.clone(), zero).to_bytes()?.into())
    }

    /// The content of `secret.key`.
    pub(crate) fn secret_bytes(&self) -> Result<Zeroizing<Vec<u8>>> {
        let coefficients = Zeroizing::new(self.secret.key().expose().to_vec());
        Ok(wire::SecretKey::new(self.header.clone(), coefficients).to_bytes()?)
    }

    /// Encrypts features, in the layout that suits their number and length.
    #[doc(hidden)]
    pub fn encrypt(&self, sequences: &[Sequence]) -> Result<Request> {
        self.encrypt_in(self.contract.shape(sequences)?, sequences)
    }

    /// In a shape of the plan that has room for them.
    pub(crate) fn encrypt_in(&self, shape: Shape, sequences: &[Sequence]) -> Result<Request> {
        self.encrypt_with(Vec::new(), shape, sequences)
    }

    /// The same, where the rows of a lifted request use up these masks before they draw their own.
    pub(crate) fn encrypt_with(
        &self,
        masks: Vec<FreshMask>,
        shape: Shape,
        sequences: &[Sequence],
    ) -> Result<Request> {
        if self.contract.schedule.is_lifted() {
            let (key, masks) = (self.secret.key(), Mutex::new(masks));
            let next = || masks.lock().unwrap_or_else(PoisonError::into_inner).pop();
            let encrypt = |message: &[i64], bytes, row: &mut [u8]| match next() {
                Some(mask) => key.encrypt_row_with(mask, message, bytes, row),
                None => key.encrypt_row(message, bytes, row),
            };
            return Ok(lifted::encrypt(
                &self.contract,
                &self.header,
                false,
                shape,
                sequences,
                encrypt,
            )?
            .into());
        }
        let encrypt = |values: &[f64], rows, scale| self.secret.encrypt(values, rows, scale);
        encrypt_slots(&self.contract, &self.header, false, shape, sequences, encrypt)
    }

    /// The scores of each example, rounded to the plan's precision. Never send them, or word of a
    /// failure, back to the server.
    #[doc(hidden)]
    pub fn decrypt(&self, reply: &Reply) -> Result<Vec<Scores>> {
        self.open_reply(&self.read_reply(reply)?)
    }

    /// Checks that a reply is whole and for this key. The secret has no part in that.
    pub(crate) fn read_reply<'a>(&'a self, reply: &'a Reply) -> Result<ReadReply<'a>> {
        let (bytes, Self { header, contract, .. }) = (reply.as_bytes(), self);
        Ok(match contract.schedule.is_lifted() {
            true => ReadReply::Lifted(wire::Rounded::from_bytes(bytes, header, contract)?),
            false => ReadReply::Slots(wire::Reply::from_bytes(bytes, header, contract)?),
        })
    }

    /// Decrypts it, and holds it to the plan. No accident on the way can make this fail.
    pub(crate) fn open_reply(&self, reply: &ReadReply) -> Result<Vec<Scores>> {
        let (contract, (shape, public_key)) = (&self.contract, reply.request());
        let scores = match reply {
            ReadReply::Lifted(reply) => lifted::decrypt(contract, self.secret.key(), reply)?,
            ReadReply::Slots(reply) => self.decrypt_slots(reply)?,
        };

        let bound = if public_key { contract.public_error_bound } else { contract.error_bound };
        let finish = |mut values: Vec<f64>| {
            contract.round(&mut values, public_key);
            contract.check_range(shape.steps, &values)?;
            Ok(Scores { error_bound: contract.error_of(bound, shape.steps, &values), values })
        };
        scores.into_iter().map(finish).collect()
    }

    fn decrypt_slots(&self, reply: &wire::Reply) -> Result<Vec<Vec<f64>>> {
        let (contract, secret) = (&self.contract, self.secret.exact());
        let &wire::Reply { shape, scale, ref ciphertexts, .. } = reply;
        ciphertexts.iter().try_for_each(|output| contract.check_scale(shape, output, scale))?;

        let capacity = contract.capacity(shape.rows());
        let batch = |(index, outputs): (usize, &[Ciphertext])| {
            let examples = capacity.min(shape.examples - index * capacity);
            contract.decrypt(&secret, shape, outputs, scale, examples)
        };
        let batches = ciphertexts.par_chunks(contract.outputs()).enumerate().map(batch);
        Ok(batches.collect::<Result<Vec<_>, _>>()?.concat())
    }
}

/// A reply that is whole and for this key.
pub(crate) enum ReadReply<'a> {
    Slots(wire::Reply),
    Lifted(wire::Rounded<'a>),
}

impl ReadReply<'_> {
    /// The shape of the request that it answers, and whether the public key may have made that.
    pub(crate) fn request(&self) -> (Shape, bool) {
        match self {
            Self::Slots(reply) => (reply.shape, reply.public_key),
            Self::Lifted(reply) => (reply.shape(), reply.public_key),
        }
    }
}

/// The request for some sequences, on any schedule but a lifted one. `encrypt` takes values, their rows and their scale.
pub(crate) fn encrypt_slots(
    contract: &Contract,
    header: &Header,
    public_key: bool,
    shape: Shape,
    sequences: &[Sequence],
    encrypt: impl Fn(&[f64], usize, f64) -> hssm_core::Result<Ciphertext> + Sync,
) -> Result<Request> {
    let (inputs, capacity) = (contract.inputs(shape), contract.capacity(shape.rows()));
    let batches: Vec<&[Sequence]> = sequences.chunks(capacity).collect();
    let ciphertext = |index: usize| {
        let values = contract.pack(shape, batches[index / inputs], index % inputs);
        encrypt(&values, shape.rows(), contract.input_scale)
    };
    Ok(wire::Request::write(header, contract, shape, public_key, ciphertext)?.into())
}

/// Programs tell keys for streams by [`Schedule::Stream`], so a lifted stream goes by that name too.
pub(crate) fn served(contract: &Contract) -> Schedule {
    if contract.schedule.is_stream() { Schedule::Stream } else { contract.schedule }
}

pub(crate) fn check_paddable(contract: &Contract) -> Result<()> {
    let problem = "zero steps would enter a stream's state, so it can't be padded";
    if contract.schedule.is_stream() { Err(Error::Usage(problem.into())) } else { Ok(()) }
}

/// The contract that a key called `what` follows, and the tables of its ring.
pub(crate) fn plan_of(
    contracts: &Contracts,
    what: &'static str,
    key: &Header,
    processor: Processor,
) -> Result<(Contract, Context)> {
    let contract = contract_of(contracts, what, key)?;
    Ok((contract.clone(), processor.context(&contract.parameters)?))
}

fn contract_of<'a>(
    contracts: &'a Contracts,
    what: &'static str,
    key: &Header,
) -> Result<&'a Contract> {
    // Another client is named first, as its models may also lack the schedule.
    let is_own = key.model == contracts.client();
    let contract = if is_own { contracts.get(key.schedule)? } else { &contracts.all()[0] };
    key.check_plan(what, contract)?;
    Ok(contract)
}

pub(crate) fn read_key<T>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    parse(&Zeroizing::new(files::read(path, MAX_KEY_BYTES)?)).map_err(|error| error.in_file(path))
}
