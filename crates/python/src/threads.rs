//! Where Rust's work runs: on a pool of this process's own, with the GIL released.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::types::PyBytes;
use pyo3::{Bound, Python};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::{Failure, Result};

/// How often a long call looks for Ctrl-C.
const POLL: Duration = Duration::from_millis(50);

/// Does some work, and waits for it.
pub fn run<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let pool = pool(py)?;
    py.detach(|| pool.install(|| contained(work)))
}

/// As [`run`], for work that makes a message.
pub fn bytes<T: AsRef<[u8]> + Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<Bound<'_, PyBytes>> {
    Ok(PyBytes::new(py, run(py, work)?.as_ref()))
}

/// As [`run`], but a signal's exception is raised at once. The flag then tells the work to give up.
pub fn run_until_signal<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(Arc<AtomicBool>) -> Result<T> + Send + 'static,
) -> Result<T> {
    let (stop, (sender, mut receiver)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
    let (pool, flag) = (pool(py)?, stop.clone());
    std::thread::Builder::new()
        .spawn(move || sender.send(pool.install(|| contained(|| work(flag)))))
        .map_err(Failure::internal)?;

    loop {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(POLL)) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => {
                py.check_signals().inspect_err(|_| stop.store(true, Ordering::Relaxed))?;
            }
            Err(cause) => return Err(Failure::internal(cause)),
        }
    }
}

/// A panic is an exception like any other.
fn contained<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let owned = panic.downcast_ref::<String>().map(String::as_str);
        let cause = owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(Failure::internal(format!("this is a bug in hssm: {cause}")))
    })
}

/// A forked child has none of its parent's threads, and would wait for ever on rayon's global pool. So
/// each process makes its own. The GIL is held here and in `os.fork`, so no child finds the lock taken.
fn pool(_: Python) -> Result<&'static ThreadPool> {
    static POOL: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);

    let (mut known, process) =
        (POOL.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
    if let Some((_, pool)) = known.filter(|&(owner, _)| owner == process) {
        return Ok(pool);
    }
    let pool = Box::leak(Box::new(ThreadPoolBuilder::new().build().map_err(Failure::internal)?));
    *known = Some((process, pool));
    Ok(pool)
}
