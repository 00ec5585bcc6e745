//! The mark beside a key that must make no more requests.
//!
//! Whether a forged reply passes the client's checks depends on the secret. A server that sees the client
//! go on or stop, reply after reply, learns the key bit by bit. So a key gets one failure.
//! [`crate::Client::is_retired`] lists what each caller does after that.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use hssm_core::files;
use hssm_core::wire::Header;
use hssm_exchange::{Error, Result};

const EXPLANATION: &str =
    "A reply under the key set that this file is named after failed its checks.
Make no more requests with it. It still decrypts the replies that you have.
";

/// A file that is named after a key set, so that new keys in the same folder are not marked.
#[derive(Clone, Debug)]
pub struct RetiredMark(PathBuf);

impl RetiredMark {
    /// The mark that the key set would have in this folder.
    pub fn new(folder: &Path, key: &Header) -> Self {
        Self(folder.join(format!("{}.retired", key.key)))
    }

    /// The mark beside one of its files.
    pub fn beside(file: &Path, key: &Header) -> Self {
        Self::new(file.parent().unwrap_or(Path::new("")), key)
    }

    /// Whether it has been set.
    pub fn is_set(&self) -> bool {
        self.0.exists()
    }

    /// Writes it.
    pub fn set(&self) -> Result<()> {
        Ok(files::write(&self.0, EXPLANATION.as_bytes())?)
    }
}

/// Whether a key is retired. Clones share it.
#[derive(Clone, Default)]
pub(crate) struct Retirement {
    is_set: Arc<AtomicBool>,
    /// Where it outlives the process, for a key that was opened in a folder.
    mark: Option<RetiredMark>,
}

impl Retirement {
    pub(crate) fn marked(mark: RetiredMark) -> Self {
        Self { is_set: Arc::new(mark.is_set().into()), mark: Some(mark) }
    }

    pub(crate) fn is_set(&self) -> bool {
        self.is_set.load(Ordering::Relaxed)
    }

    pub(crate) fn set(&self) {
        self.is_set.store(true, Ordering::Relaxed);
        // The reply's failure is the one to report.
        let _ = self.mark.as_ref().map(RetiredMark::set);
    }

    /// Fails if it is set.
    pub(crate) fn check(&self) -> Result<()> {
        if self.is_set() { Err(Error::Retired) } else { Ok(()) }
    }
}
