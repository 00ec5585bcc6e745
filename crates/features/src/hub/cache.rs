//! One repository's folder: `blobs/ETAG`, links to them in `snapshots/COMMIT/`, and `refs/main`.
//! An empty file in `.no_exist/COMMIT/` records that the commit has none of that name.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

pub(super) struct Cache {
    root: PathBuf,
}

/// Whether a name from a user or a server is safe as one part of a path and of a URL.
pub(super) fn is_safe_name(name: &str) -> bool {
    (1..=128).contains(&name.len())
        && !name.starts_with('.')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
}

impl Cache {
    pub fn new(cache: &Path, kind: &str, repo: &str) -> Self {
        Self { root: cache.join(format!("{kind}--{}", repo.replace('/', "--"))) }
    }

    /// The commit that `main` was last seen at.
    pub fn commit(&self) -> Option<String> {
        let commit = fs::read_to_string(self.root.join("refs/main")).ok()?;
        Some(commit.trim().to_owned()).filter(|commit| is_safe_name(commit))
    }

    pub fn find(&self, file: &str) -> Option<PathBuf> {
        Some(self.snapshot(&self.commit()?, file)).filter(|path| path.is_file())
    }

    /// Whether the hub has said that the last commit seen has no such file.
    pub fn lacks(&self, file: &str) -> bool {
        self.commit().is_some_and(|commit| self.absence(&commit, file).is_file())
    }

    pub fn note_absence(&self, commit: &str, file: &str) -> io::Result<()> {
        hssm_core::files::write(&self.absence(commit, file), b"").map_err(io::Error::other)
    }

    fn absence(&self, commit: &str, file: &str) -> PathBuf {
        self.root.join(".no_exist").join(commit).join(file)
    }

    pub fn blobs(&self) -> PathBuf {
        self.root.join("blobs")
    }

    pub fn snapshot(&self, commit: &str, file: &str) -> PathBuf {
        self.root.join("snapshots").join(commit).join(file)
    }

    /// Makes a stored blob the `file` of `commit`.
    pub fn link(&self, commit: &str, file: &str, etag: &str) -> io::Result<()> {
        let path = self.snapshot(commit, file);
        let target =
            PathBuf::from("../".repeat(file.split('/').count() + 1)).join("blobs").join(etag);
        if fs::read_link(&path).is_ok_and(|old| old == target) {
            return Ok(());
        }
        let folder = path.parent().ok_or(ErrorKind::InvalidInput)?;
        fs::create_dir_all(folder)?;
        // Made under another name and renamed, since other processes share the cache.
        let draft = tempfile::Builder::new().make_in(folder, |draft| {
            #[cfg(unix)]
            if std::os::unix::fs::symlink(&target, draft).is_ok() {
                return Ok(());
            }
            fs::copy(self.blobs().join(etag), draft).map(drop)
        })?;
        Ok(draft.persist(path)?)
    }

    pub fn set_commit(&self, commit: &str) -> io::Result<()> {
        if self.commit().as_deref() == Some(commit) {
            return Ok(());
        }
        hssm_core::files::write(&self.root.join("refs/main"), commit.as_bytes())
            .map_err(io::Error::other)
    }
}
