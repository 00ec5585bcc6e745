//! The one place that knows the backends. A new one is a name here and an `impl` of [`host::Host`].

#[cfg(feature = "fides")]
mod fides;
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

    /// The GPU of --backend fides, or `cpu` for FIDESlib's CPU mode [default: 0]
    #[arg(long, value_name = "N|cpu")]
    pub device: Option<String>,
}

/// Whether this build and this machine can run a backend; `infer backends` lists these.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Availability {
    /// As `--backend` spells it.
    pub backend: &'static str,
    /// As `--device` spells it.
    pub device: Option<String>,
    /// Whether it can run.
    pub ready: bool,
    /// What it is, or why it can't run.
    pub detail: String,
}

impl Availability {
    /// Examines every backend, on each device that it might have.
    pub fn survey() -> Vec<Self> {
        let examine = |backend, detail: &str| Self::of(Engine::new(backend), || detail.into());
        let mut all = vec![examine(BackendName::Openfhe, "CKKS on the CPU")];
        #[cfg(feature = "fides")]
        all.extend(fides::survey());
        #[cfg(not(feature = "fides"))]
        all.push(examine(BackendName::Fides, ""));
        all.push(examine(BackendName::Sim, "no encryption, with CKKS-style noise"));
        all.push(examine(BackendName::Plain, "no encryption and no noise"));
        all
    }

    fn of(engine: Engine, describe: impl FnOnce() -> String) -> Self {
        let (ready, detail) = match engine.check() {
            Ok(()) => (true, describe()),
            Err(Error::Core(hssm_core::Error::Backend { cause, .. })) => (false, cause.to_string()),
            Err(error) => (false, error.to_string()),
        };
        Self { backend: engine.backend.name(), device: engine.device, ready, detail }
    }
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

    /// Fails unless this build has the backend, and this machine its device.
    pub fn check(&self) -> Result<()> {
        match self.backend {
            #[cfg(feature = "fides")]
            BackendName::Fides => Ok(fides::launcher(self)?.check()?),
            other if other != BackendName::Fides && self.device.is_some() => {
                Err(Error::Usage("--device goes only with --backend fides".into()))
            }
            BackendName::Sim | BackendName::Plain => Ok(()),
            BackendName::Openfhe if cfg!(feature = "openfhe") => Ok(()),
            other => Err(other.unavailable()),
        }
    }

    /// Runs the conformance suite on the device of the `fides` backend; `passed` hears each part's name.
    #[cfg_attr(not(feature = "fides"), allow(unused_variables, reason = "nothing can pass"))]
    pub fn conform(&self, passed: impl FnMut(&'static str)) -> Result<()> {
        #[cfg(feature = "fides")]
        return Ok(fides::launcher(self)?.conform(passed)?);
        #[cfg(not(feature = "fides"))]
        return Err(BackendName::Fides.unavailable());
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
            #[cfg(feature = "fides")]
            BackendName::Fides => host::start::<hssm_backend_fides::Fides>(self, plan),
            other => Err(other.unavailable()),
        }
    }
}
