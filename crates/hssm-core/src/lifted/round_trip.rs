//! Both roles in one process, through the bytes that they would exchange.

use hssm_ckks::{Context, SecretKey};

use super::client::{decrypt, encrypt};
use super::evaluator::Evaluator;
use super::stream::Stream;
use crate::contract::Contract;
use crate::model::Model;
use crate::wire::{Header, Request, Rounded};
use crate::{Fingerprint, Result, Sequence};

/// The scores of each input, under a throwaway key.
pub(crate) fn round_trip(
    model: &Model,
    contract: &Contract,
    context: &Context,
    inputs: &[Sequence],
) -> Result<Vec<Vec<f64>>> {
    let secret = SecretKey::generate(context)?;
    let header = Header::new(contract, Fingerprint::of(&context.provider().seed()?));
    let encrypt_row =
        |message: &[i64], bytes, row: &mut [u8]| secret.encrypt_row(message, bytes, row);
    let request = encrypt(contract, &header, false, contract.shape(inputs)?, inputs, encrypt_row)?;

    let request = Request::open(&request, &header, contract)?;
    let reply = if contract.schedule.is_stream() {
        Stream::open(model, contract, context, request.shape)?.answer(&request, &header, None)?
    } else {
        Evaluator::new(model, contract, context, request.shape)?.answer(&request, None)?
    };
    decrypt(contract, &secret, &Rounded::from_bytes(&reply.unwrap_or_default(), &header, contract)?)
}
