//! How large an input may be.

use crate::{Error, Result};

const GIB: u64 = 1 << 30;
pub(super) const MAX_BYTES: u64 = 2 * GIB;
pub(super) const MAX_ROWS: usize = 10_000_000;
pub(super) const MAX_CELLS: usize = 100_000_000;

pub(super) fn check_size(rows: usize, cells: usize) -> Result<()> {
    if rows > MAX_ROWS || cells > MAX_CELLS { Err(too_large()) } else { Ok(()) }
}

pub(super) fn too_large() -> Error {
    Error::invalid(format!(
        "the input is over the limit of {} GiB, {MAX_ROWS} rows or {MAX_CELLS} cells; split it",
        MAX_BYTES / GIB
    ))
}
