//! Requests, replies and stream states of the lifted schedules.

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
