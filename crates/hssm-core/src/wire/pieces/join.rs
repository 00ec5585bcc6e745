//! Pieces to the bytes of the whole.

use std::borrow::Cow;

use super::head::{Head, MAX_FILE_BYTES};
use crate::contract::Contract;
use crate::wire::frame::{CHECKSUM, Kind};
use crate::wire::header::Header;
use crate::{Error, Result};

/// Takes the pieces of one request or reply in order.
pub struct Joiner<'a> {
    kind: Kind,
    header: Header,
    contract: &'a Contract,
    examples: usize,
    done: usize,
    hasher: blake3::Hasher,
}

impl<'a> Joiner<'a> {
    /// For a request of so many examples under a key set.
    pub fn request(key: &Header, contract: &'a Contract, examples: usize) -> Self {
        let (header, hasher) = (key.clone(), blake3::Hasher::new());
        Self { kind: Kind::Request, header, contract, examples, done: 0, hasher }
    }

    /// For its reply.
    pub fn reply(key: &Header, contract: &'a Contract, examples: usize) -> Self {
        Self { kind: Kind::Reply, ..Self::request(&key.of_model(contract), contract, examples) }
    }

    /// The bytes that a piece adds to the whole. The last piece's end in the checksum.
    pub fn push<'p>(&mut self, piece: &'p [u8]) -> Result<Vec<Cow<'p, [u8]>>> {
        let head = Head::parse(self.kind, piece, piece.len(), &self.header, self.contract)?;
        if head.shape.examples == self.examples {
            return Ok(vec![piece.into()]);
        }

        let mut parts: Vec<Cow<[u8]>> = Vec::new();
        if self.done == 0 {
            let (bytes, limit) = (head.size(self.contract, self.examples) as u64, MAX_FILE_BYTES);
            if bytes > limit {
                return Err(Error::TooLarge {
                    what: format!("this {}", self.kind.name()),
                    bytes,
                    limit,
                });
            }
            parts.push(head.resized(self.contract, self.examples).into());
        }
        parts.push(piece[head.bytes.len()..piece.len() - CHECKSUM].into());
        parts.iter().for_each(|part| _ = self.hasher.update(part));

        self.done += head.shape.examples;
        if self.done == self.examples {
            parts.push(self.hasher.finalize().as_bytes().to_vec().into());
        }
        Ok(parts)
    }
}
