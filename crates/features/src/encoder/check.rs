//! What makes an encoder sound, and the error for one that isn't.

use half::f16;

use crate::{Error, Result};

/// The most features in a step.
pub(super) const MAX_WIDTH: usize = 4096;

pub(super) fn check_width(width: usize) -> Result<()> {
    require((1..=MAX_WIDTH).contains(&width), || {
        format!("its width is {width}; 1 to {MAX_WIDTH} are allowed")
    })
}

pub(super) fn check_table(table: &[f16], rows: usize, width: usize) -> Result<()> {
    check_width(width)?;
    require(table.len() == rows * width, || {
        format!("its table has {} values, not {rows} rows of {width}", table.len())
    })?;
    require(table.iter().all(|value| value.is_finite()), || {
        "its table holds a value that is not finite".into()
    })
}

pub(super) fn damaged(cause: impl ToString) -> Error {
    hssm_core::Error::Damaged { what: "encoder", cause: cause.to_string() }.into()
}

pub(super) fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(damaged(otherwise())) }
}
