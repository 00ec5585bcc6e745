//! A worker that threads share, and the handles of what it holds.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

use hssm_core::Parameters;
use hssm_fides_protocol::{Command, Id};

use crate::lock::lock;
use crate::memory::Item;
use crate::process::Process;
use crate::{Error, Launcher};

pub(crate) struct Worker {
    process: Mutex<Process>,
    next: AtomicU64,
    pub parameters: Parameters,
    /// The bytes that were free on its device before it started.
    pub free_before: u64,
}

/// Something in a worker, which is freed when this is dropped.
pub(crate) struct Handle {
    pub worker: Arc<Worker>,
    pub id: Id,
    item: Item,
}

impl Worker {
    pub(crate) fn start(launcher: &Launcher, parameters: &Parameters) -> Result<Arc<Self>, Error> {
        let free_before = launcher.device.free_memory()?;
        let process = Mutex::new(Process::start(launcher, parameters, free_before)?);
        let (next, parameters) = (AtomicU64::new(0), parameters.clone());
        Ok(Arc::new(Self { process, next, parameters, free_before }))
    }

    pub(crate) fn process(&self) -> MutexGuard<'_, Process> {
        lock(&self.process)
    }

    /// Names something new, and books its memory.
    pub(crate) fn reserve(self: &Arc<Self>, item: Item) -> Result<Handle, Error> {
        let mut process = self.process();
        if process.account()?.needs_clearing(item) {
            process.tell(&Command::ClearPool, &[])?;
            process.account()?.clear_pool();
        }
        process.account()?.take(item)?;
        Ok(Handle { worker: self.clone(), id: self.next.fetch_add(1, Ordering::Relaxed), item })
    }

    /// Whether it is alive, and has leaked so much that another should take its place.
    pub(crate) fn is_worn(&self) -> bool {
        let mut process = self.process();
        process.alive().is_ok() && process.account().is_ok_and(|account| account.is_worn())
    }

    /// Waits until the worker has taken up every command so far. A GPU may still be at work on them.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.process().ask(&Command::Check, 0).map(drop)
    }

    /// Waits until the device has finished them too.
    pub(crate) fn wait(&self) -> Result<(), Error> {
        self.process().ask(&Command::Wait, 0).map(drop)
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
        let _ = process.account().map(|account| account.give_back(self.item));
    }
}
