//! The flags that choose a backend.

use clap::builder::PossibleValue;
use hssm_ckks::Kernel;
use hssm_core::backend::Processor;
use hssm_exchange::{Error, Result};

use super::name::BackendName;

/// A backend and its options.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct Engine {
    /// What evaluates the model
    #[arg(long, value_name = "NAME", default_value = BackendName::default().name())]
    pub backend: BackendName,

    /// Force the instructions of the arithmetic [default: the fastest that the processor has]
    #[arg(long, value_name = "NAME", env = "HSSM_KERNEL", value_parser = kernels())]
    pub kernel: Option<String>,

    /// The GPU of --backend fides, or `cpu` for FIDESlib's CPU mode [default: 0]
    ///
    /// N counts among the GPUs that `CUDA_VISIBLE_DEVICES` shows. The CPU mode is for testing, and is never
    /// taken unasked. `HSSM_FIDES_MEMORY` limits the MiB that this program takes of the GPU.
    #[arg(long, value_name = "N|cpu")]
    pub device: Option<String>,
}

/// An empty variable counts as unset.
fn kernels() -> Vec<PossibleValue> {
    let names = Kernel::NAMES.iter().copied().chain([""]);
    names.map(|name| PossibleValue::new(name).hide(name.is_empty())).collect()
}

impl Engine {
    /// A backend with its default options.
    pub fn new(backend: BackendName) -> Self {
        Self { backend, ..Self::default() }
    }

    /// The kernel and the provider of all arithmetic on the CPU. It fails on a backend that encrypts nothing.
    #[doc(hidden)]
    pub fn processor(&self) -> Result<Processor> {
        let name = self.kernel.as_deref().filter(|name| !name.is_empty());
        let kernel: Option<Kernel> =
            name.map(str::parse).transpose().map_err(hssm_core::Error::from)?;
        Ok(Processor::new(kernel.unwrap_or_default(), self.backend.provider()?))
    }

    pub(super) fn refuse_device(&self) -> Result<()> {
        match self.device {
            Some(_) => Err(Error::Usage("--device goes only with --backend fides".into())),
            None => Ok(()),
        }
    }
}
