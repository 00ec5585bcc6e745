//! The files that the tests keep of each format, which serve as seeds.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

/// From the folder of all crates.
pub fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name)
}

/// What a folder holds, in the order of the names.
pub fn entries(folder: &str) -> Result<Vec<PathBuf>> {
    let paths = fs::read_dir(path(folder))?.map(|entry| Ok(entry?.path()));
    let mut paths = paths.collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// The folder of each stored model.
pub fn models() -> Result<Vec<PathBuf>> {
    Ok([entries("infer/tests/v1/models")?, entries("infer/tests/v2/models")?].concat())
}

/// A file of each stored model that has one.
pub fn of_each_model(name: &str) -> Result<Vec<Vec<u8>>> {
    Ok(models()?.iter().filter_map(|model| fs::read(model.join(name)).ok()).collect())
}

/// JSON without its indentation, where a mutation would be wasted. Anything else stays as it is.
pub fn compact(content: Vec<u8>) -> Vec<u8> {
    serde_json::from_slice::<serde_json::Value>(&content)
        .map_or(content, |json| json.to_string().into())
}
