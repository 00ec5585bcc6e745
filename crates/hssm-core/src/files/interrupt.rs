//! Ctrl-C that leaves no half-written file.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A file to remove on an interrupt, or else work that the interrupt must wait for.
static PENDING: Mutex<Vec<Option<PathBuf>>> = Mutex::new(Vec::new());

/// Work under way that an interrupt has to mind, until this is dropped.
#[must_use]
pub struct Unfinished(Option<PathBuf>);

impl Unfinished {
    /// An interrupt removes this file.
    pub fn file(path: &Path) -> Self {
        Self::new(Some(path.into()))
    }

    /// An interrupt waits.
    pub fn work() -> Self {
        Self::new(None)
    }

    fn new(entry: Option<PathBuf>) -> Self {
        pending().push(entry.clone());
        Self(entry)
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        let mut pending = pending();
        if let Some(at) = pending.iter().position(|entry| *entry == self.0) {
            pending.swap_remove(at);
        }
    }
}

/// For a program's `main`: from now on, SIGINT and SIGTERM mind what is [`Unfinished`] before they end it.
pub fn clean_up_on_interrupt() -> std::io::Result<()> {
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGINT, SIGTERM};

        let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?;
        std::thread::spawn(move || {
            let Some(signal) = signals.forever().next() else { return };
            loop {
                let pending = pending();
                if !pending.contains(&None) {
                    pending.iter().flatten().for_each(|path| _ = std::fs::remove_file(path));
                    _ = signal_hook::low_level::emulate_default_handler(signal);
                }
                drop(pending);
                std::thread::sleep(std::time::Duration::from_millis(10));
            }
        });
    }
    Ok(())
}

fn pending() -> MutexGuard<'static, Vec<Option<PathBuf>>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}
