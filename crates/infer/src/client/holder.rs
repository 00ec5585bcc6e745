//! A secret key with its plan: features to requests, and replies to scores.

use hssm_backend_openfhe::{Context, Kernel, Secret};
use hssm_core::Sequence;
use hssm_core::backend::Cipher;
use hssm_core::plan::Contract;
use hssm_core::wire::{self, Ciphertext, Header};
use rayon::prelude::*;

use crate::{EvalKey, Reply, Request, Result};

pub(crate) struct Holder {
    pub contract: Contract,
    pub secret: Secret,
}

impl Holder {
    pub(crate) fn generate(contract: &Contract, kernel: Kernel) -> Result<Self> {
        let secret = Secret::generate(&Context::new(&contract.parameters, kernel)?, contract)?;
        Ok(Self { contract: contract.clone(), secret })
    }

    pub(crate) fn header(&self) -> &Header {
        &self.secret.key().header
    }

    pub(crate) fn eval_key(&self) -> Result<EvalKey> {
        let (bytes, limit) = (self.contract.eval_key_bytes() as u64, wire::MAX_BYTES);
        if bytes > limit {
            let what = "this plan's evaluation key".into();
            return Err(hssm_core::Error::TooLarge { what, bytes, limit }.into());
        }
        Ok(self.secret.eval_key(&self.contract.keys)?.to_bytes()?.into())
    }

    pub(crate) fn encrypt(&self, sequences: &[Sequence]) -> Result<Request> {
        seal(&self.contract, self.header(), false, sequences, |values, lanes, scale| {
            self.secret.encrypt(values, lanes, scale)
        })
    }

    /// The scores of each example, and the bound on their error.
    pub(crate) fn decrypt(&self, reply: &Reply) -> Result<(Vec<Vec<f64>>, f64)> {
        let contract = &self.contract;
        let wire::Reply { shape, public_key, scale, ciphertexts, .. } =
            wire::Reply::from_bytes(&reply.0, self.header(), contract)?;
        let capacity = contract.capacity(shape.lanes);
        let batch = |(index, outputs): (usize, &[Ciphertext])| {
            let examples = capacity.min(shape.examples - index * capacity);
            contract.decrypt(&self.secret, outputs, (shape.lanes, scale), examples)
        };
        let batches = ciphertexts.par_chunks(contract.outputs()).enumerate().map(batch);
        let scores = batches.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect();
        Ok((scores, if public_key { contract.public_error_bound } else { contract.error_bound }))
    }
}

pub(crate) fn seal(
    contract: &Contract,
    header: &Header,
    public_key: bool,
    sequences: &[Sequence],
    encrypt: impl Fn(&[f64], usize, f64) -> hssm_core::Result<Ciphertext> + Sync,
) -> Result<Request> {
    let shape = contract.shape(sequences)?;
    let (inputs, capacity) = (contract.inputs(shape), contract.capacity(shape.lanes));
    let batches: Vec<&[Sequence]> = sequences.chunks(capacity).collect();
    let one = |index: usize| {
        encrypt(
            &contract.pack(shape, batches[index / inputs], index % inputs),
            shape.lanes,
            contract.input_scale,
        )
    };
    Ok(wire::Request::write(header, shape, public_key, batches.len().saturating_mul(inputs), one)?
        .into())
}
