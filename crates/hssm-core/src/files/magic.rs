//! Telling a secret key by its first bytes, so that nothing replaces one unasked.

use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Every key, request, reply and state starts with this, two bytes of version, and its kind.
pub(crate) const MAGIC: &[u8; 4] = b"HSSM";
const KIND_AT: usize = MAGIC.len() + 2;
/// The kind of a secret key.
pub(crate) const SECRET_KEY: u8 = 1;

/// What the bytes claim to be, before any check.
pub(crate) fn claimed_kind(bytes: &[u8]) -> Option<u8> {
    bytes.get(KIND_AT).copied().filter(|_| bytes.starts_with(MAGIC))
}

/// Whether a file starts as a secret key does.
pub(super) fn is_secret_key(path: &Path) -> bool {
    let mut start = [0; KIND_AT + 1];
    let read = |mut file: File| file.read_exact(&mut start);
    path.is_file()
        && File::open(path).and_then(read).is_ok()
        && claimed_kind(&start) == Some(SECRET_KEY)
}
