//! The names of the backends.

use hssm_ckks::{Native, Provider};
use hssm_core::backend::Clear;
use hssm_core::plan::Contracts;
use hssm_core::{Parameters, Schedule};
use hssm_exchange::{Error, Result};

/// What evaluates the model. The default is `openfhe` where this build has it, and else `native`.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BackendName {
    /// CKKS on the CPU, with OpenFHE's samplers and decoding
    Openfhe,
    /// CKKS on a CUDA GPU
    Fides,
    /// No encryption, with CKKS-style rounding and noise
    Sim,
    /// No encryption and no noise
    Plain,
    /// CKKS on the CPU, with no C++
    Native,
}

impl Default for BackendName {
    fn default() -> Self {
        if openfhe().is_ok() { Self::Openfhe } else { Self::Native }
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
            Self::Native => "native",
        }
    }

    /// A schedule that it runs for every model. A packed or lifted plan is faster, where there is one.
    pub fn schedule(self) -> Schedule {
        if self == Self::Fides { Schedule::Levelled } else { Schedule::Auto }
    }

    /// The schedule that new keys take for it, among a model's: for requests, or for streams.
    #[doc(hidden)]
    pub fn best(self, contracts: &Contracts, for_streams: bool) -> Schedule {
        let schedule = self.schedule_for(for_streams);
        if self.lifts() { contracts.best(schedule) } else { contracts.best_program(schedule) }
    }

    pub(crate) fn schedule_for(self, streams: bool) -> Schedule {
        if streams { Schedule::Stream } else { self.schedule() }
    }

    /// Whether it runs the lifted schedules.
    #[doc(hidden)]
    pub fn lifts(self) -> bool {
        matches!(self, Self::Openfhe | Self::Native)
    }

    /// Whether it computes on real ciphertexts.
    pub fn encrypts(self) -> bool {
        self.clear().is_none()
    }

    /// What makes it, if it encrypts nothing.
    #[doc(hidden)]
    pub fn clear(self) -> Option<fn(&Parameters) -> Clear> {
        match self {
            Self::Plain => Some(Clear::plain),
            Self::Sim => Some(Clear::simulated),
            _ => None,
        }
    }

    /// What supplies the work on the CPU. For a backend on a device, that is the default one.
    pub(super) fn provider(self) -> Result<&'static dyn Provider> {
        match self {
            Self::Openfhe => openfhe(),
            Self::Native => Ok(&Native),
            Self::Fides => Self::default().provider(),
            Self::Sim | Self::Plain => Err(self.unavailable()),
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

#[cfg(feature = "openfhe")]
fn openfhe() -> Result<&'static dyn Provider> {
    Ok(hssm_backend_openfhe::provider()?)
}

#[cfg(not(feature = "openfhe"))]
fn openfhe() -> Result<&'static dyn Provider> {
    Err(BackendName::Openfhe.unavailable())
}
