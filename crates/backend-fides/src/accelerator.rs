//! One ring on one device, with a worker that is replaced when it dies.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use hssm_backend_openfhe::{Context, OpenFhe};
use hssm_core::plan::{Compiled, Contract};
use hssm_core::wire::{EvalKey, Header};
use hssm_core::{Fingerprint, Result};

use crate::worker::{Worker, lock};
use crate::{Device, Fides, Gpu, Launcher, rules, selftest};

/// FIDESlib, set up for one plan. All its clients share it, as do clones.
#[derive(Clone)]
pub struct Accelerator(Arc<Shared>);

struct Shared {
    context: Context,
    contract: Contract,
    launcher: Launcher,
    /// Encodes and sums lanes, which takes no key.
    host: OpenFhe,
    /// With the bytes that were free on its device before it started.
    worker: Mutex<Option<(Arc<Worker>, u64)>>,
    peak: AtomicU64,
}

impl Accelerator {
    /// Checks the device, starts a worker on it and tests that against OpenFHE.
    pub fn start(context: &Context, contract: &Contract, launcher: Launcher) -> Result<Self> {
        rules::check_parameters(&contract.parameters)?;
        let no_key =
            EvalKey::new(Header::new(contract, Fingerprint::from([0; 16])), BTreeMap::new());
        let accelerator = Self(Arc::new(Shared {
            host: OpenFhe::new(context, &no_key)?,
            context: context.clone(),
            contract: contract.clone(),
            launcher,
            worker: Mutex::default(),
            peak: AtomicU64::new(0),
        }));
        accelerator.worker().map(|_| accelerator)
    }

    /// Loads a client's evaluation key. It leaves the device with the backend and its ciphertexts.
    pub fn connect(&self, key: EvalKey) -> Result<Fides> {
        Fides::new(self.clone(), key)
    }

    /// Fails unless the device has the memory for a circuit.
    pub fn admit(&self, compiled: &Compiled) -> Result<()> {
        Ok(self.worker()?.ledger.admit(compiled)?)
    }

    /// Where it computes.
    pub fn device(&self) -> Device {
        self.0.launcher.device
    }

    /// The most bytes by which the GPU's free memory has been seen to fall since the worker started.
    /// FIDESlib never gives memory back, so asking after the work finds the peak.
    pub fn peak_memory(&self) -> Option<u64> {
        let Device::Gpu(index) = self.device() else { return None };
        let before = lock(&self.0.worker).as_ref()?.1;
        let taken = before.saturating_sub(Gpu::probe(index).ok()?.free);
        Some(self.0.peak.fetch_max(taken, Ordering::Relaxed).max(taken))
    }

    pub(crate) fn host(&self) -> &OpenFhe {
        &self.0.host
    }

    /// A live worker that has passed its self-test.
    pub(crate) fn worker(&self) -> Result<Arc<Worker>> {
        let Shared { context, contract, launcher, worker, .. } = &*self.0;
        let mut current = lock(worker);
        if let Some((worker, _)) =
            current.as_ref().filter(|(worker, _)| worker.process().alive().is_ok())
        {
            return Ok(worker.clone());
        }
        let free = launcher.device.free_memory()?;
        let fresh = Worker::start(launcher, &contract.parameters, free)?;
        apart(|| selftest::run(&fresh, context, contract))?;
        Ok(current.insert((fresh, free)).0.clone())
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
