//! One ciphertext on its way from one role to the other, when both are in one process.
//!
//! No request need then ever be whole. Parcels make each role do the packing, hashing and checking
//! that it would do anyway, so that its time counts all its work.

use hssm_ckks::Ciphertext;

use crate::{Error, Result};

/// A ciphertext of type `C` that has been sent, and not yet received.
pub struct Parcel<C>(Content<C>);

/// Packs limbs as a request or a reply holds them.
pub type Packer<'a> = &'a (dyn Fn(&Ciphertext) -> Parcel<Ciphertext> + Sync);

type Unpacker<C> = Box<dyn FnOnce(&[u8]) -> Result<C> + Send>;

enum Content<C> {
    Whole(C),
    Bytes { bytes: Vec<u8>, checksum: blake3::Hash, unpack: Unpacker<C> },
}

impl<C> Parcel<C> {
    /// For a ciphertext that has no bytes, such as a simulated one.
    pub fn whole(ciphertext: C) -> Self {
        Self(Content::Whole(ciphertext))
    }

    /// Hashes some bytes, which `unpack` will check and make a ciphertext of.
    pub fn new(bytes: Vec<u8>, unpack: impl FnOnce(&[u8]) -> Result<C> + Send + 'static) -> Self {
        Self(Content::Bytes { checksum: blake3::hash(&bytes), bytes, unpack: Box::new(unpack) })
    }

    /// Does the receiver's work.
    pub fn open(self) -> Result<C> {
        match self.0 {
            Content::Whole(ciphertext) => Ok(ciphertext),
            Content::Bytes { bytes, checksum, unpack } if blake3::hash(&bytes) == checksum => {
                unpack(&bytes)
            }
            Content::Bytes { .. } => {
                Err(Error::Damaged { what: "ciphertext", cause: "its checksum is wrong".into() })
            }
        }
    }
}

impl Parcel<Ciphertext> {
    /// The same bytes, for a backend that wraps limbs in a type of its own.
    pub fn convert<C: From<Ciphertext>>(self) -> Parcel<C> {
        Parcel(match self.0 {
            Content::Whole(limbs) => Content::Whole(limbs.into()),
            Content::Bytes { bytes, checksum, unpack } => {
                let unpack: Unpacker<C> = Box::new(move |bytes| unpack(bytes).map(C::from));
                Content::Bytes { bytes, checksum, unpack }
            }
        })
    }
}
