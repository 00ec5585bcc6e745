//! Requests, replies and stream states of the lifted schedules.
//!
//! `Q` is the product of the frame's primes. The plan's `lifting` gives `body_bytes`, `reply_bits` and
//! `write_scale`. `contract/tiling.rs` says how many rows and products there are, and what lies in which
//! of their coefficients.
//!
//! | kind | body |
//! | --- | --- |
//! | request | a shape, then the rows of each batch. A stream has one batch, with those of each step in turn |
//! | reply | a shape, then the products of each batch |
//! | stream state | the shape of one step, the steps taken in 8 bytes, and rows with no seed: for each distinct decay from the smallest, for each of its accumulators from the newest, those of one step |
//!
//! # Rows
//!
//! A *row* is a ciphertext with a mask `a` and a body `b`, whose message is `b + a s`. Only the first
//! coefficients of `b` are kept.
//!
//! | bytes | content |
//! | --- | --- |
//! | 32 | under the secret key, the seed of `a` |
//! | or `N · Σ ⌈bits / 8⌉` | under the public key, `a` in evaluation form, limb after limb, with each residue in the whole bytes that its prime needs |
//! | `body_bytes` each | the kept coefficients of `b`. Each is `b / Q · 2^(8 body_bytes)` rounded to an integer, modulo that power. Within a hundredth of a half, it may go either way |
//!
//! This seed is an AES-256 key, and stands for `a` in evaluation form. Its key stream is the encryptions
//! of a big-endian counter from 0 that fills the block. For a modulus of `m` bits, each of the `N` residues
//! takes the next `⌈m / 8⌉` bytes, and keeps their low `m` bits. Then each residue that is not below the
//! modulus, in order, takes further words until it is. The moduli are the primes in turn or, if those have
//! at most 54 bits together, `Q` alone.
//!
//! # Products
//!
//! A *product* is a ciphertext with scores. It is stored as all `N` coefficients of `a`, and then those of
//! `b` that hold scores. Each is the nearest integer to its share of `Q` times `2^w`, in `w` bits. They are
//! packed from the lowest bit, and padded to a whole byte. `w` is `reply_bits` for one example, and 4 more
//! for several or for a stream.
//!
//! To read a score, take its coefficient of `b + a s` modulo `2^w`, as a signed number. Drop its four low
//! bits, and take the middle of the interval that is left. Multiply that by
//! `Q / (2^w · input_scale · write_scale · scale)`.

use super::frame::{self, Kind};
use super::header::Header;
use super::shape::{read_shape, shape_size, write_shape};
use super::state::read_state;
use crate::Result;
use crate::contract::{Contract, Schedule, Shape, Tiling};

/// Builds a request in one allocation; `fill` gets the place of all its rows.
pub(crate) fn write_rows(
    header: &Header,
    tiling: &Tiling,
    public_key: bool,
    fill: impl FnOnce(&mut [u8]) -> Result<()>,
) -> Result<Vec<u8>> {
    let rows = tiling.request_bytes(public_key).min(usize::MAX / 2);
    frame::write(Kind::Request, header, shape_size(header.schedule) + rows, |bytes| {
        write_shape(header, tiling.shape, public_key, bytes);
        let start = bytes.len();
        bytes.resize(start + rows, 0);
        fill(&mut bytes[start..])
    })
}

/// A lifted reply, read in place.
pub struct Rounded<'a> {
    /// That of the request. For a stream, its shape has one step.
    pub(crate) tiling: Tiling<'a>,
    /// Whether the public key may have encrypted any input.
    pub public_key: bool,
    /// The bytes of each product of each batch.
    pub(crate) products: Vec<&'a [u8]>,
}

impl<'a> Rounded<'a> {
    /// That of the request.
    pub fn shape(&self) -> Shape {
        self.tiling.shape
    }

    /// The bytes of the reply to a request that lies so.
    pub(super) fn size(tiling: &Tiling) -> usize {
        let products = tiling.reply_bytes().min(usize::MAX / 2);
        frame::size(tiling.parameters, shape_size(Schedule::Lifted) + products)
    }

    /// Fails before the work if the reply would be too large to write.
    pub(crate) fn check_size(tiling: &Tiling) -> Result<()> {
        frame::check_size(Kind::Reply, Self::size(tiling))
    }

    pub(crate) fn to_bytes(&self, header: &Header) -> Result<Vec<u8>> {
        let body = shape_size(header.schedule) + self.tiling.reply_bytes();
        frame::write(Kind::Reply, header, body, |bytes| {
            write_shape(header, self.tiling.shape, self.public_key, bytes);
            self.products.iter().for_each(|product| bytes.extend_from_slice(product));
            Ok(())
        })
    }

    /// Reads a reply that the model of `contract` made under `key`.
    pub fn from_bytes(bytes: &'a [u8], key: &Header, contract: &'a Contract) -> Result<Self> {
        let (header, mut reader) = frame::read(Kind::Reply, bytes)?;
        header.check("reply", &key.of_model(contract))?;
        let (shape, public_key) = read_shape(&header, &mut reader)?;
        contract.check_shape(shape)?;

        let (tiling, mut products) = (contract.tiling(shape)?, Vec::new());
        for batch in 0..tiling.batches() {
            for product in 0..tiling.products() {
                products.push(reader.take(tiling.product_bytes(batch, product))?);
            }
        }
        reader.end().map(|()| Self { tiling, public_key, products })
    }
}

/// A stream's state at rest.
pub(crate) struct Accumulators<'a> {
    /// That of one step; `examples` counts the streams that share the state.
    pub shape: Shape,
    pub steps: u64,
    /// The rows of every accumulator, which only the model can count.
    pub rows: &'a [u8],
}

impl<'a> Accumulators<'a> {
    pub(crate) fn to_bytes(&self, header: &Header) -> Result<Vec<u8>> {
        let body = shape_size(header.schedule) + size_of::<u64>() + self.rows.len();
        frame::write(Kind::State, header, body, |bytes| {
            write_shape(header, self.shape, true, bytes);
            bytes.extend(self.steps.to_le_bytes());
            bytes.extend_from_slice(self.rows);
            Ok(())
        })
    }

    /// Reads a state that the model of `contract` made under `key`.
    pub(crate) fn from_bytes(bytes: &'a [u8], key: &Header, contract: &Contract) -> Result<Self> {
        let (shape, steps, reader) = read_state(bytes, key, contract)?;
        Ok(Self { shape, steps, rows: reader.rest })
    }
}
