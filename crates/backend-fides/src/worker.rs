//! A worker that threads share, and the handles of what it holds.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hssm_core::Parameters;
use hssm_fides_protocol::{Command, Id};

use crate::memory::Ledger;
use crate::process::Process;
use crate::{Error, Launcher};

pub(crate) struct Worker {
    process: Mutex<Process>,
    next: AtomicU64,
    pub parameters: Parameters,
    pub ledger: Ledger,
}

/// Something in a worker, which is freed when this is dropped.
pub(crate) struct Handle {
    pub worker: Arc<Worker>,
    pub id: Id,
    bytes: u64,
}

impl Worker {
    /// `free` is the number of bytes that it may take of its device.
    pub(crate) fn start(
        launcher: &Launcher,
        parameters: &Parameters,
        free: u64,
    ) -> Result<Arc<Self>, Error> {
        let ledger = Ledger::new(parameters, free)?;
        let process = Mutex::new(Process::start(launcher, parameters)?);
        Ok(Arc::new(Self {
            process,
            next: AtomicU64::new(0),
            parameters: parameters.clone(),
            ledger,
        }))
    }

    pub(crate) fn process(&self) -> MutexGuard<'_, Process> {
        lock(&self.process)
    }

    /// Names something new, and books its memory.
    pub(crate) fn reserve(self: &Arc<Self>, bytes: u64) -> Result<Handle, Error> {
        self.ledger.take(bytes)?;
        Ok(Handle { worker: self.clone(), id: self.next.fetch_add(1, Ordering::Relaxed), bytes })
    }

    /// Waits until the worker has taken up every command so far. A GPU may still be at work on them.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.process().ask(&Command::Check, 0).map(drop)
    }
}

impl Handle {
    pub(crate) fn tell(&self, command: &Command, words: &[u64]) -> Result<(), Error> {
        self.worker.process().tell(command, words)
    }

    pub(crate) fn is_in(&self, worker: &Arc<Worker>) -> bool {
        Arc::ptr_eq(&self.worker, worker)
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        let mut process = self.worker.process();
        // A dead worker holds nothing, and the next call reports its death.
        let _ = process.tell(&Command::Release { id: self.id }, &[]).and_then(|()| process.flush());
        self.worker.ledger.give_back(self.bytes);
    }
}

/// Nothing that this crate locks is left half changed by a panic.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
