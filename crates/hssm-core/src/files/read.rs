//! Reading with a size limit.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::{Error, Result};

/// Reads a whole file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let failed = |cause| Error::Io { action: "read", path: path.into(), cause };
    let file = File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    read_all(file, size, path, limit)
}

/// As [`read`], but the path `-` is standard input.
pub fn read_input(path: &Path, limit: u64) -> Result<Vec<u8>> {
    if path == "-" { read_all(io::stdin(), 0, input_name(path), limit) } else { read(path, limit) }
}

/// What messages call an input.
pub fn input_name(path: &Path) -> &Path {
    if path == "-" { Path::new("standard input") } else { path }
}

fn read_all(source: impl Read, size: u64, name: &Path, limit: u64) -> Result<Vec<u8>> {
    let too_large = |bytes| Error::TooLarge { what: name.display().to_string(), bytes, limit };
    if size > limit {
        return Err(too_large(size));
    }
    // A pipe reports no size, so the limit also holds while reading.
    let mut bytes = Vec::with_capacity(size as usize + 1);
    let read = source.take(limit.saturating_add(1)).read_to_end(&mut bytes);
    read.map_err(|cause| Error::Io { action: "read", path: name.into(), cause })?;
    if bytes.len() as u64 > limit { Err(too_large(bytes.len() as u64)) } else { Ok(bytes) }
}

/// Parses a JSON object whose `version` is at most `supported`; `what` names it in errors.
pub fn parse_versioned<T: DeserializeOwned>(
    what: &'static str,
    supported: u32,
    json: &[u8],
) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let damaged = |cause: serde_json::Error| Error::Damaged { what, cause: cause.to_string() };
    match serde_json::from_slice::<Versioned>(json).map_err(damaged)?.version {
        found if found > supported => Err(Error::NewerVersion { what, found, supported }),
        _ => serde_json::from_slice(json).map_err(damaged),
    }
}
