//! From a backend's name to its type. A new backend is an arm here, and a file with its `impl Served`.

use std::sync::Arc;

use hssm_core::Schedule;
use hssm_core::backend::{Cpu, Subject};
use hssm_exchange::Result;

use super::any::AnyServer;
use super::lifted::LiftedServer;
use super::name::BackendName;
use super::options::Engine;
use super::served::Served;
use super::typed::TypedServer;

/// Gives `$work`, in which `$alias` is the backend's type, or fails if this build has none.
macro_rules! with_backend {
    ($name:expr, $alias:ident => $work:expr) => {
        match $name {
            BackendName::Openfhe | BackendName::Native => {
                type $alias = Cpu;
                $work
            }
            #[cfg(feature = "fides")]
            BackendName::Fides => {
                type $alias = hssm_backend_fides::Fides;
                $work
            }
            other => Err(other.unavailable()),
        }
    };
}

/// Work on a backend of any type, with a client of its own in the same process.
pub trait Trial {
    /// What it finds.
    type Output;

    /// Does the work.
    fn run(self, subject: &impl Subject) -> Self::Output;
}

impl Engine {
    /// Fails unless this build has the backend, and this machine its device.
    pub fn check(&self) -> Result<()> {
        if !self.backend.encrypts() {
            return self.refuse_device();
        }
        with_backend!(self.backend, B => B::check(self))
    }

    /// Runs a trial on the backend, as the conformance suite and the experiments do.
    #[doc(hidden)]
    pub fn trial<T: Trial>(&self, trial: T) -> Result<T::Output> {
        self.check()?;
        match self.backend.clear() {
            Some(clear) => Ok(trial.run(&clear)),
            None => with_backend!(self.backend, B => Ok(trial.run(&B::subject(self)?))),
        }
    }

    /// The backend for a schedule, with no plan yet.
    pub(crate) fn start(&self, schedule: Schedule) -> Result<Arc<dyn AnyServer>> {
        if schedule.is_lifted() {
            return Ok(Arc::new(LiftedServer::new(self.processor()?)));
        }
        with_backend!(self.backend, B => Ok(Arc::new(TypedServer::<B>::new(self))))
    }
}

/// Each value of `--device` that might do, with what it names.
pub(super) fn devices(backend: BackendName) -> Vec<(String, String)> {
    with_backend!(backend, B => Ok(B::devices())).unwrap_or_default()
}
