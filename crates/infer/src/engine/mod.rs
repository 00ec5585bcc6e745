//! The one place that knows the backends. A new one is a name here and an `impl` of [`host::Host`].

#[cfg(feature = "openfhe")]
pub(crate) mod host;
#[cfg(feature = "openfhe")]
mod openfhe;

use hssm_core::Schedule;

use crate::{Error, Result};

/// What evaluates the model.
#[derive(clap::ValueEnum, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BackendName {
    /// CKKS on the CPU
    #[default]
    Openfhe,
    /// CKKS on a CUDA GPU
    Fides,
    /// No encryption, with CKKS-style rounding and noise
    Sim,
    /// No encryption and no noise
    Plain,
}

/// A backend and its options.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct Engine {
    /// What evaluates the model
    #[arg(long, value_name = "NAME", default_value = "openfhe")]
    pub backend: BackendName,

    /// Force the instructions of the arithmetic [default: the fastest that the processor has]
    #[arg(long, value_name = "NAME", env = "HSSM_KERNEL", value_parser = ["avx512-ifma", "avx2", "portable"])]
    pub kernel: Option<String>,
}

impl BackendName {
    /// As `--backend` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Openfhe => "openfhe",
            Self::Fides => "fides",
            Self::Sim => "sim",
            Self::Plain => "plain",
        }
    }

    /// Whether it computes on real ciphertexts.
    pub fn encrypts(self) -> bool {
        !matches!(self, Self::Sim | Self::Plain)
    }

    /// The fastest schedule that it can run.
    pub fn schedule(self) -> Schedule {
        if self == Self::Fides { Schedule::Levelled } else { Schedule::Auto }
    }

    /// Why it can't work on ciphertexts in this build.
    pub fn unavailable(self) -> Error {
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

    /// Fails unless this build has the backend.
    pub fn check(&self) -> Result<()> {
        match self.backend {
            BackendName::Sim | BackendName::Plain => Ok(()),
            BackendName::Openfhe if cfg!(feature = "openfhe") => Ok(()),
            other => Err(other.unavailable()),
        }
    }

    #[cfg(feature = "openfhe")]
    pub(crate) fn kernel(&self) -> Result<hssm_backend_openfhe::Kernel> {
        Ok(self.kernel.as_deref().map(str::parse).transpose()?.unwrap_or_default())
    }

    /// The name of the kernel that does the arithmetic, on the backend that has one.
    #[cfg(feature = "openfhe")]
    pub fn kernel_name(&self) -> Result<Option<&'static str>> {
        (self.backend == BackendName::Openfhe).then(|| Ok(self.kernel()?.name())).transpose()
    }

    /// Sets the backend up for one plan.
    #[cfg(feature = "openfhe")]
    pub(crate) fn start(&self, plan: hssm_core::Plan) -> Result<std::sync::Arc<dyn host::Machine>> {
        match self.backend {
            BackendName::Openfhe => host::start::<hssm_backend_openfhe::OpenFhe>(self, plan),
            other => Err(other.unavailable()),
        }
    }
}
