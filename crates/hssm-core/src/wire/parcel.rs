//! One ciphertext as the bytes that it takes in a request or a reply.
//!
//! With both roles in one process, no request need ever be whole. Parcels make each role do the
//! packing, hashing and checking that it would do anyway, so that its time counts all its work.

use hssm_ckks::Ciphertext;

use super::ciphertext::Codec;
use super::frame::Reader;
use super::messages::Reply;
use crate::Result;
use crate::contract::{Contract, Shape};

/// The message that a ciphertext would be part of.
#[derive(Clone, Copy)]
pub(crate) enum Direction {
    Request,
    Reply,
}

pub(crate) struct Parcel<'a> {
    codec: Codec<'a>,
    bytes: Vec<u8>,
    checksum: blake3::Hash,
}

impl<'a> Parcel<'a> {
    pub(crate) fn pack(
        contract: &'a Contract,
        shape: Shape,
        direction: Direction,
        ciphertext: &Ciphertext,
    ) -> Self {
        let codec = match direction {
            Direction::Request => Codec::new(&contract.parameters),
            Direction::Reply => Reply::codec(contract.schedule, &contract.parameters, shape),
        };
        let mut bytes = Vec::with_capacity(codec.size_of(ciphertext));
        codec.write(ciphertext, &mut bytes);
        Self { codec, checksum: blake3::hash(&bytes), bytes }
    }

    pub(crate) fn unpack(self) -> Result<Ciphertext> {
        let mut reader = Reader { what: "ciphertext", rest: &self.bytes };
        let is_whole = blake3::hash(&self.bytes) == self.checksum;
        reader.require(is_whole, || "its checksum is wrong".into())?;
        self.codec.read(&mut reader)
    }
}
