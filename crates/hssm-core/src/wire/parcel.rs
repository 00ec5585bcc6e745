//! One ciphertext as the bytes that it takes in a request or a reply.

use hssm_ckks::{Ciphertext, Parameters};

use super::ciphertext::Codec;
use super::reader::Reader;
use super::reply::Reply;
use crate::backends::Parcel;
use crate::contract::{Contract, Shape};

/// Packs all its limbs, as a request does.
pub fn parcel(parameters: &Parameters, ciphertext: &Ciphertext) -> Parcel<Ciphertext> {
    pack(parameters.clone(), ciphertext, |parameters| Codec::new(parameters))
}

/// Packs an output of a circuit, as a reply of this shape does.
pub(crate) fn reply_parcel(
    contract: &Contract,
    shape: Shape,
    output: &Ciphertext,
) -> Parcel<Ciphertext> {
    let schedule = contract.schedule;
    pack(contract.parameters.clone(), output, move |parameters| {
        Reply::codec(schedule, parameters, shape)
    })
}

fn pack(
    parameters: Parameters,
    ciphertext: &Ciphertext,
    codec: impl Fn(&Parameters) -> Codec + Send + 'static,
) -> Parcel<Ciphertext> {
    let mut bytes = Vec::with_capacity(codec(&parameters).size_of(ciphertext));
    codec(&parameters).write(ciphertext, &mut bytes);
    Parcel::new(bytes, move |rest| {
        codec(&parameters).read(&mut Reader { what: "ciphertext", rest })
    })
}
