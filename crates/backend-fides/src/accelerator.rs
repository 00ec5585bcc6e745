//! One ring on one device, with a worker that is replaced when it dies or has leaked too much.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use hssm_ckks::{Context, SwitchKeys};
use hssm_core::Result;
use hssm_core::backend::Cpu;
use hssm_core::plan::Compiled;

use crate::lock::lock;
use crate::place::Residents;
use crate::turns::Turns;
use crate::worker::Worker;
use crate::{Device, Gpu, Launcher, rules, selftest};

/// FIDESlib, set up for one ring. All its clients share it, as do clones.
#[derive(Clone)]
pub struct Accelerator(Arc<Shared>);

struct Shared {
    context: Context,
    launcher: Launcher,
    /// Encodes and sums lanes, which takes no key.
    host: Cpu,
    worker: Mutex<Option<Arc<Worker>>>,
    residents: Residents,
    turns: Turns,
    peak: AtomicU64,
}

impl Accelerator {
    /// Checks the device, starts a worker on it and tests that against the CPU.
    pub fn start(context: &Context, launcher: Launcher) -> Result<Self> {
        rules::check_parameters(context.parameters())?;
        let accelerator = Self(Arc::new(Shared {
            host: Cpu::new(context, SwitchKeys::new())?,
            context: context.clone(),
            launcher,
            worker: Mutex::default(),
            residents: Residents::default(),
            turns: Turns::default(),
            peak: AtomicU64::new(0),
        }));
        accelerator.worker().map(|_| accelerator)
    }

    /// Fails unless the device has the memory for a circuit.
    pub fn admit(&self, compiled: &Compiled) -> Result<()> {
        Ok(self.worker()?.process().account()?.admit(compiled)?)
    }

    /// Does work during which the worker is not replaced. Ciphertexts, keys and weights may outlast it.
    ///
    /// If the worker has leaked too much, this first waits for the other requests and ends it. So
    /// `work` must not begin a request of its own.
    pub fn request<T, E: From<hssm_core::Error>>(
        &self,
        work: impl FnOnce() -> std::result::Result<T, E>,
    ) -> std::result::Result<T, E> {
        let is_worn = || self.current().is_some_and(|worker| worker.is_worn());
        let _turn = self.0.turns.begin(is_worn, || self.retire())?;
        work()
    }

    /// The bytes of the device that its worker has booked.
    pub fn booked(&self) -> Result<u64> {
        Ok(self.worker()?.process().account()?.booked())
    }

    /// Where it computes.
    pub fn device(&self) -> Device {
        self.0.launcher.device
    }

    /// The most bytes by which the GPU's free memory has been seen to fall since the worker started.
    /// FIDESlib never gives memory back, so asking after the work finds the peak.
    pub fn peak_memory(&self) -> Option<u64> {
        let Device::Gpu(index) = self.device() else { return None };
        let before = self.current()?.free_before;
        let taken = before.saturating_sub(Gpu::probe(index).ok()?.free);
        Some(self.0.peak.fetch_max(taken, Ordering::Relaxed).max(taken))
    }

    pub(crate) fn host(&self) -> &Cpu {
        &self.0.host
    }

    pub(crate) fn residents(&self) -> &Residents {
        &self.0.residents
    }

    /// A live worker that has passed its self-test.
    pub(crate) fn worker(&self) -> Result<Arc<Worker>> {
        let Shared { context, launcher, worker, .. } = &*self.0;
        let mut current = lock(worker);
        if let Some(worker) = current.as_ref().filter(|worker| worker.process().alive().is_ok()) {
            return Ok(worker.clone());
        }
        let fresh = Worker::start(launcher, context.parameters())?;
        apart(|| selftest::run(&fresh, context))?;
        Ok(current.insert(fresh).clone())
    }

    /// The last worker that was started, which may be dead.
    pub(crate) fn current(&self) -> Option<Arc<Worker>> {
        lock(&self.0.worker).clone()
    }

    /// Ends the worker and loses nothing. The next operation starts another, and loads what it needs.
    fn retire(&self) -> Result<()> {
        let Some(worker) = self.current() else { return Ok(()) };
        self.0.residents.evacuate(&worker)?;
        self.peak_memory();
        worker.process().condemn("was replaced, since it had leaked too much memory");
        Ok(())
    }
}

/// Runs parallel work while a lock is held. The shared pool won't do: its threads may all be waiting for
/// that lock, and one of them that waits for another pool takes up more tasks meanwhile, which want it too.
fn apart(work: impl FnOnce() -> Result<()> + Send) -> Result<()> {
    let failed = |cause: String| crate::Error::Worker(format!("could not be tested: {cause}"));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build();
    let pool = pool.map_err(|cause| failed(cause.to_string()))?;
    std::thread::scope(|scope| scope.spawn(|| pool.install(work)).join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
