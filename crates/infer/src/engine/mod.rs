//! A backend with its options, and all that is done with one whatever its type.

#[macro_use]
mod backends;
#[cfg(feature = "fides")]
mod fides;
#[cfg(feature = "openfhe")]
mod host;
#[cfg(feature = "openfhe")]
pub(crate) mod machine;
#[cfg(feature = "openfhe")]
mod openfhe;
pub(crate) mod survey;

use clap::builder::PossibleValue;
use hssm_core::Parameters;
use hssm_core::backend::{Clear, Subject};

pub use backends::BackendName;
#[cfg(feature = "openfhe")]
use host::Host;

use crate::{Error, Result};

/// A backend and its options.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct Engine {
    /// What evaluates the model
    #[arg(long, value_name = "NAME", default_value = "openfhe")]
    pub backend: BackendName,

    /// Force the instructions of the arithmetic [default: the fastest that the processor has]
    #[arg(long, value_name = "NAME", env = "HSSM_KERNEL", value_parser = kernels())]
    pub kernel: Option<String>,

    /// The GPU of --backend fides, or `cpu` for FIDESlib's CPU mode [default: 0]
    #[arg(long, value_name = "N|cpu")]
    pub device: Option<String>,
}

/// An empty variable counts as unset.
fn kernels() -> [PossibleValue; 4] {
    ["avx512-ifma", "avx2", "portable", ""]
        .map(|name| PossibleValue::new(name).hide(name.is_empty()))
}

/// Work on a backend of any type, with its client in the same process.
pub trait Trial {
    /// What it finds.
    type Output;

    /// Does the work.
    fn run(self, subject: &impl Subject) -> Self::Output;
}

impl BackendName {
    /// Whether it computes on real ciphertexts.
    pub fn encrypts(self) -> bool {
        self.clear().is_none()
    }

    /// What makes it, if it encrypts nothing.
    pub(crate) fn clear(self) -> Option<fn(&Parameters) -> Clear> {
        match self {
            Self::Plain => Some(Clear::plain),
            Self::Sim => Some(Clear::simulated),
            _ => None,
        }
    }

    /// Why it can't work on ciphertexts in this build.
    pub(crate) fn unavailable(self) -> Error {
        let name = self.name();
        if self.encrypts() {
            Error::Unavailable(format!(
                "this build has no {name} backend; build it with `--features {name}`, or pick another with --backend"
            ))
        } else {
            Error::Usage(format!(
                "the {name} backend encrypts nothing, so it takes no keys, requests or stored states"
            ))
        }
    }
}

impl Engine {
    /// A backend with its default options.
    pub fn new(backend: BackendName) -> Self {
        Self { backend, ..Self::default() }
    }

    /// Fails unless this build has the backend, and this machine its device.
    pub fn check(&self) -> Result<()> {
        if !self.backend.encrypts() {
            return self.refuse_device();
        }
        with_host!(self.backend, H => H::check(self))
    }

    /// Runs a trial on the backend.
    #[doc(hidden)]
    pub fn trial<T: Trial>(&self, trial: T) -> Result<T::Output> {
        self.check()?;
        match self.backend.clear() {
            Some(clear) => Ok(trial.run(&clear)),
            None => with_host!(self.backend, H => Ok(trial.run(&H::subject(self)?))),
        }
    }

    fn refuse_device(&self) -> Result<()> {
        match self.device {
            Some(_) => Err(Error::Usage("--device goes only with --backend fides".into())),
            None => Ok(()),
        }
    }
}

#[cfg(feature = "openfhe")]
impl Engine {
    /// The kernel of all arithmetic on the CPU.
    #[doc(hidden)]
    pub fn kernel(&self) -> Result<hssm_backend_openfhe::Kernel> {
        let name = self.kernel.as_deref().filter(|name| !name.is_empty());
        Ok(name.map(str::parse).transpose()?.unwrap_or_default())
    }

    /// The name of the kernel, on the backend that evaluates with one.
    pub(crate) fn kernel_name(&self) -> Result<Option<&'static str>> {
        (self.backend == BackendName::Openfhe).then(|| Ok(self.kernel()?.name())).transpose()
    }

    /// Sets the backend up for one plan.
    pub(crate) fn start(
        &self,
        plan: hssm_core::Plan,
    ) -> Result<std::sync::Arc<dyn machine::Machine>> {
        with_host!(self.backend, H => machine::start::<H>(self, plan))
    }
}
