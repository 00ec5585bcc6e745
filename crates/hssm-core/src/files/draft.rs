//! Files that appear whole or not at all.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::Unfinished;
use crate::{Error, Result};

/// A file under construction: it takes its name on [`Draft::commit`], and vanishes if dropped.
///
/// As with a shell's `>`, a link stays a link, a file keeps its mode, and a device or a pipe is
/// written to and not replaced.
pub struct Draft<'a> {
    path: &'a Path,
    file: BufWriter<File>,
    /// `None` for a device or a pipe.
    temporary: Option<(TempPath, Unfinished)>,
}

impl<'a> Draft<'a> {
    /// Starts a file beside `path`; a `private` one has mode 0600.
    pub fn new(path: &'a Path, private: bool) -> Result<Self> {
        Self::start(path, private).map_err(failed(path))
    }

    /// A draft with all its content.
    pub fn with(path: &'a Path, bytes: &[u8], private: bool) -> Result<Self> {
        let mut draft = Self::new(path, private)?;
        // Past the buffer, which would keep a copy of a secret.
        draft.file.get_mut().write_all(bytes).map_err(failed(path))?;
        Ok(draft)
    }

    /// Makes the file durable and gives it its name.
    pub fn commit(self, overwrite: bool) -> Result<()> {
        let path = self.path;
        let finish = || -> io::Result<()> {
            let file = self.file.into_inner()?;
            let Some((name, _unfinished)) = self.temporary else { return Ok(()) };
            file.sync_all()?;
            let target = follow(path);
            if overwrite { name.persist(&target) } else { name.persist_noclobber(&target) }?;
            #[cfg(unix)]
            File::open(folder(&target))?.sync_all()?;
            Ok(())
        };
        finish().map_err(failed(path))
    }

    fn start(path: &'a Path, private: bool) -> io::Result<Self> {
        let old = existing(path)?;
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            if private {
                return Err(io::Error::other("a secret goes only into a regular file"));
            }
            return Ok(Self { path, file: BufWriter::new(File::create(path)?), temporary: None });
        }
        let (mut builder, _creating) = (tempfile::Builder::new(), Unfinished::work());
        #[cfg(unix)]
        if !private && old.is_none() {
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        }
        let target = follow(path);
        fs::create_dir_all(folder(&target))?;
        let (file, name) = builder.prefix(".hssm-").tempfile_in(folder(&target))?.into_parts();
        if let Some(old) = old.filter(|_| !private) {
            // Some file systems have no modes.
            let _ = file.set_permissions(old.permissions());
        }
        let unfinished = Unfinished::file(&name);
        Ok(Self { path, file: BufWriter::new(file), temporary: Some((name, unfinished)) })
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

/// Fails where a [`Draft`] would, so that a command can fail before its work. It leaves nothing behind.
pub fn check_writable(path: &Path) -> Result<()> {
    let check = || match existing(path)? {
        Some(old) if !old.is_file() => Ok(()),
        _ => check_folder(folder(&follow(path))),
    };
    check().map_err(failed(path))
}

/// Fails unless files can be made in `folder`, which need not exist yet.
pub fn check_folder(folder: &Path) -> io::Result<()> {
    let nearest = folder.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
    let problem = match tempfile::tempfile_in(nearest) {
        Ok(_) => return Ok(()),
        Err(_) if !nearest.is_dir() => format!("{} is a file", nearest.display()),
        Err(cause) => format!("no file can be made in {} ({})", nearest.display(), cause.kind()),
    };
    Err(io::Error::other(problem))
}

fn existing(path: &Path) -> io::Result<Option<Metadata>> {
    match fs::metadata(path) {
        Ok(old) if old.is_dir() => Err(io::Error::other("it is a folder; name a file")),
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        found => found.map(Some),
    }
}

/// The end of a chain of links, which need not exist. Linux follows at most 40.
fn follow(path: &Path) -> PathBuf {
    let next = |link: &PathBuf| fs::read_link(link).ok().map(|to| folder(link).join(to));
    std::iter::successors(Some(path.into()), next).take(41).last().unwrap_or_default()
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn failed(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::Io { action: "write", path: path.into(), cause }
}
