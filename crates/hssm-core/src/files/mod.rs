//! Reading with a size limit, and writing all or nothing.

mod interrupt;

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

pub use interrupt::{Unfinished, clean_up_on_interrupt};

use crate::{Error, Result};

/// Reads a whole file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let failed = |cause| Error::Io { action: "read", path: path.into(), cause };
    let too_large = |bytes| Error::TooLarge { what: path.display().to_string(), bytes, limit };
    let file = File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    if size > limit {
        return Err(too_large(size));
    }
    // A pipe reports no size, so the limit also holds while reading.
    let mut bytes = Vec::with_capacity(size as usize + 1);
    file.take(limit.saturating_add(1)).read_to_end(&mut bytes).map_err(failed)?;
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

/// Replaces a file atomically, creating its folder if needed.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut draft = Draft::new(path, false)?;
    draft.write_all(bytes).map_err(|cause| Error::Io {
        action: "write",
        path: path.into(),
        cause,
    })?;
    draft.commit(true)
}

/// Writes a file that only its owner can read. An existing one is kept unless `overwrite` is set.
pub fn write_secret(path: &Path, bytes: &[u8], overwrite: bool) -> Result<()> {
    let mut draft = Draft::new(path, true)?;
    // Past the buffer, which would keep a copy of the secret.
    let written = draft.file.get_mut().write_all(bytes);
    written.map_err(|cause| Error::Io { action: "write", path: path.into(), cause })?;
    draft.commit(overwrite)
}

/// A file under construction: it takes its name on [`Draft::commit`], and vanishes if dropped.
pub struct Draft<'a> {
    path: &'a Path,
    file: BufWriter<tempfile::NamedTempFile>,
    _unfinished: Unfinished,
}

impl<'a> Draft<'a> {
    /// Starts a file beside `path`; a `private` one has mode 0600.
    pub fn new(path: &'a Path, private: bool) -> Result<Self> {
        let (mut builder, _creating) = (tempfile::Builder::new(), Unfinished::work());
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(if private {
            0o600
        } else {
            0o666
        }));
        #[cfg(not(unix))]
        let _ = private;
        let file = fs::create_dir_all(folder(path))
            .and_then(|()| builder.prefix(".hssm-").tempfile_in(folder(path)))
            .map_err(|cause| Error::Io { action: "write", path: path.into(), cause })?;
        Ok(Self { path, _unfinished: Unfinished::file(file.path()), file: BufWriter::new(file) })
    }

    /// Makes the file durable and gives it its name.
    pub fn commit(self, overwrite: bool) -> Result<()> {
        let path = self.path;
        let finish = || -> io::Result<()> {
            let file = self.file.into_inner()?;
            file.as_file().sync_all()?;
            if overwrite { file.persist(path) } else { file.persist_noclobber(path) }?;
            #[cfg(unix)]
            File::open(folder(path))?.sync_all()?;
            Ok(())
        };
        finish().map_err(|cause| Error::Io { action: "write", path: path.into(), cause })
    }
}

impl Write for Draft<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
