//! Files that appear whole or not at all.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, ErrorKind, Write};
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::interrupt::Unfinished;
use super::magic::is_secret_key;
use crate::{Error, Result};

/// What a file is for, which decides what becomes of one that has its name.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// The user named it. As with a shell's `>`, a link stays a link, a file keeps its mode and
    /// owner, and a device or a pipe is written to.
    Output,
    /// One of a folder's files. A link is replaced, since it may lead into another such folder.
    Part,
    /// A part with mode 0600. Nothing else can replace a secret key.
    Secret,
}

/// A file under construction: it takes its name on [`Draft::commit`], and vanishes if dropped.
pub struct Draft<'a> {
    path: &'a Path,
    file: BufWriter<File>,
    /// Its name for now, and the one to come; `None` for a device or a pipe.
    names: Option<(TempPath, PathBuf, Unfinished)>,
}

impl<'a> Draft<'a> {
    /// Starts a file beside `path`.
    pub fn new(path: &'a Path, role: Role) -> Result<Self> {
        Self::start(path, role).map_err(failed(path))
    }

    /// A draft with all its content.
    pub fn with(path: &'a Path, bytes: &[u8], role: Role) -> Result<Self> {
        let mut draft = Self::new(path, role)?;
        // Past the buffer, which would keep a copy of a secret.
        draft.file.get_mut().write_all(bytes).map_err(failed(path))?;
        Ok(draft)
    }

    /// Makes the file durable and gives it its name.
    pub fn commit(self, overwrite: bool) -> Result<()> {
        let path = self.path;
        let finish = || -> io::Result<()> {
            let file = self.file.into_inner()?;
            let Some((name, target, _unfinished)) = self.names else { return Ok(()) };
            file.sync_all()?;
            if overwrite { name.persist(&target) } else { name.persist_noclobber(&target) }?;
            #[cfg(unix)]
            File::open(folder(&target))?.sync_all()?;
            Ok(())
        };
        finish().map_err(failed(path))
    }

    fn start(path: &'a Path, role: Role) -> io::Result<Self> {
        let old = existing(path, role)?.filter(|_| role == Role::Output);
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return Ok(Self { path, file: BufWriter::new(File::create(path)?), names: None });
        }
        let (mut builder, _creating) = (tempfile::Builder::new(), Unfinished::work());
        #[cfg(unix)]
        builder.permissions(PermissionsExt::from_mode(match (role, &old) {
            (Role::Secret, _) | (_, Some(_)) => 0o600,
            _ => 0o666,
        }));
        let target = if role == Role::Output { follow(path) } else { path.into() };
        fs::create_dir_all(folder(&target))?;
        let (file, name) = builder.prefix(".hssm-").tempfile_in(folder(&target))?.into_parts();
        #[cfg(unix)]
        if let Some(old) = old {
            // Only root can give a file away, and some file systems have no modes.
            let _ = fchown(&file, Some(old.uid()), None);
            let _ = fchown(&file, None, Some(old.gid()));
            let _ = file.set_permissions(PermissionsExt::from_mode(old.mode() & 0o777));
        }
        let unfinished = Unfinished::file(&name);
        Ok(Self { path, file: BufWriter::new(file), names: Some((name, target, unfinished)) })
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

/// Replaces a [`Role::Part`] atomically, creating its folder if needed.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    Draft::with(path, bytes, Role::Part)?.commit(true)
}

/// As [`write()`], for a [`Role::Output`].
pub fn write_output(path: &Path, bytes: &[u8]) -> Result<()> {
    Draft::with(path, bytes, Role::Output)?.commit(true)
}

/// Fails where a [`Role::Output`] would, so that a command can fail before its work. It leaves nothing behind.
pub fn check_writable(path: &Path) -> Result<()> {
    let check = || match refuse_dash(path).and_then(|()| existing(path, Role::Output))? {
        Some(old) if !old.is_file() => Ok(()),
        _ => check_folder(folder(&follow(path))),
    };
    check().map_err(failed(path))
}

/// Fails unless files can be made in `folder`, which need not exist yet.
pub fn check_folder(folder: &Path) -> io::Result<()> {
    refuse_dash(folder)?;
    let nearest = folder.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
    let problem = match tempfile::tempfile_in(nearest) {
        Ok(_) => return Ok(()),
        Err(_) if !nearest.is_dir() => format!("{} is a file", nearest.display()),
        Err(cause) => format!("no file can be made in {} ({})", nearest.display(), cause.kind()),
    };
    Err(io::Error::other(problem))
}

/// What has the name now, unless it must not be replaced.
fn existing(path: &Path, role: Role) -> io::Result<Option<Metadata>> {
    let old = match if role == Role::Output { path.metadata() } else { path.symlink_metadata() } {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            None
        }
        found => Some(found?),
    };
    let is = |kind: fn(&Metadata) -> bool| old.as_ref().is_some_and(kind);
    if is(Metadata::is_dir) || path.to_string_lossy().ends_with('/') {
        Err(io::Error::other("it is a folder; name a file"))
    } else if role != Role::Secret && is(Metadata::is_file) && is_secret_key(path) {
        Err(io::Error::other("it is a secret key; write elsewhere"))
    } else {
        Ok(old)
    }
}

fn refuse_dash(path: &Path) -> io::Result<()> {
    if path == "-" {
        Err(io::Error::other("this can't go through a pipe; name a path"))
    } else {
        Ok(())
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
