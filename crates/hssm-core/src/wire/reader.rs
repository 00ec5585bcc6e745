//! Taking numbers off the front of some bytes, where running out is an error and no panic.

use crate::{Error, Result};

/// The bytes of a count.
pub(super) const COUNT: usize = size_of::<u32>();

/// The unread part of a body.
#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    pub what: &'static str,
    pub rest: &'a [u8],
}

impl<'a> Reader<'a> {
    pub(super) fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..count).ok_or_else(|| self.short())
    }

    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.take(N)?.try_into().map_err(|_| self.short())
    }

    pub(super) fn count(&mut self) -> Result<usize> {
        Ok(u32::from_le_bytes(self.array()?) as usize)
    }

    pub(super) fn u64(&mut self) -> Result<u64> {
        Ok(u64::from_le_bytes(self.array()?))
    }

    pub(super) fn flag(&mut self) -> Result<bool> {
        let [flag] = self.array()?;
        self.require(flag <= 1, || format!("a flag is {flag}")).map(|()| flag == 1)
    }

    pub(super) fn end(self) -> Result<()> {
        self.require(self.rest.is_empty(), || {
            format!("{} bytes follow its content", self.rest.len())
        })
    }

    pub(super) fn require(&self, holds: bool, otherwise: impl FnOnce() -> String) -> Result<()> {
        if holds { Ok(()) } else { Err(Error::Damaged { what: self.what, cause: otherwise() }) }
    }

    pub(super) fn short(&self) -> Error {
        Error::Damaged { what: self.what, cause: "it is truncated".into() }
    }
}
