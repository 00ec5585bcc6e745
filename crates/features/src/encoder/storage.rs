//! The files in `DIR/client` that a classifier and a language model have in common.

use std::cell::OnceCell;
use std::path::Path;

use half::f16;
use hssm_core::files;
use hssm_core::plan::Digests;
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

use super::check::{damaged, require};
use crate::{Error, Result};

pub(super) const SETTINGS: &str = "encoder.json";
pub(super) const TABLE: &str = "table.safetensors";
pub(super) const TOKENIZER: &str = "tokenizer.json";

/// The size limit of each file: 1 GiB.
pub(super) const MAX_FILE_BYTES: u64 = 1 << 30;

/// What `parse` makes of the files in a folder, if they are those that its plan was made with.
///
/// A file that can't be parsed is reported as that, which tells more than a wrong hash.
pub(super) fn load<T>(
    folder: &Path,
    parse: impl FnOnce(&dyn Fn(&str) -> Result<Vec<u8>>) -> Result<T>,
) -> Result<T> {
    let (digests, mismatch) = (Digests::load(folder), OnceCell::new());
    let read = |name: &str| {
        let content = files::read(&folder.join(name), MAX_FILE_BYTES)?;
        if let Err(error) = digests.check(name, &content) {
            let _ = mismatch.set(error);
        }
        Ok(content)
    };
    let parsed = parse(&read).map_err(|error| error.in_file(folder))?;
    mismatch.into_inner().map_or(Ok(parsed), |error| Err(Error::from(error).in_file(folder)))
}

/// Writes the settings, which come last, and has any plan in the folder hold the new hashes.
pub(super) fn finish(folder: &Path, settings: &str) -> Result<()> {
    write(folder, SETTINGS, format!("{settings}\n").as_bytes())?;
    Ok(Digests::record(folder)?)
}

pub(super) fn open_table(bytes: &[u8]) -> Result<SafeTensors<'_>> {
    SafeTensors::deserialize(bytes)
        .map_err(|cause| damaged(format!("{TABLE} is truncated or not safetensors ({cause})")))
}

pub(super) fn halves(view: &TensorView) -> Vec<f16> {
    view.data().as_chunks().0.iter().map(|&value| f16::from_le_bytes(value)).collect()
}

pub(super) fn tensor<'a>(
    file: &SafeTensors<'a>,
    name: &str,
    dtype: Dtype,
    rank: usize,
) -> Result<TensorView<'a>> {
    let view = file.tensor(name).map_err(|_| damaged(format!("{TABLE} has no tensor {name}")))?;
    require(view.dtype() == dtype && view.shape().len() == rank, || {
        format!("{name} in {TABLE} should be {dtype:?} with {rank} dimensions")
    })?;
    Ok(view)
}

/// Refuses to write a file that is too large to be read back.
pub(super) fn write(folder: &Path, name: &str, content: &[u8]) -> Result<()> {
    let (bytes, limit) = (content.len() as u64, MAX_FILE_BYTES);
    if bytes > limit {
        return Err(hssm_core::Error::TooLarge { what: name.into(), bytes, limit }.into());
    }
    Ok(files::write(&folder.join(name), content)?)
}
