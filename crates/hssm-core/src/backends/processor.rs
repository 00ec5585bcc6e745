//! The choice of a kernel and a provider, which makes both halves for this processor.

use hssm_ckks::{Context, Kernel, Native, Parameters, Provider};

use super::cpu::Cpu;
use super::secret::Secret;
use super::traits::Subject;
use crate::contract::{Contract, KeyList};
use crate::{Error, Result};

/// A kernel and a provider: all that decides how this processor computes. The default is `native`
/// on the fastest kernel.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Processor {
    /// The instructions of the arithmetic.
    pub kernel: Kernel,
    /// The source of randomness, and the decoder.
    pub provider: &'static dyn Provider,
}

impl Processor {
    /// Gathers the fields.
    pub fn new(kernel: Kernel, provider: &'static dyn Provider) -> Self {
        Self { kernel, provider }
    }

    /// The tables of a ring.
    #[doc(hidden)]
    pub fn context(self, parameters: &Parameters) -> Result<Context> {
        let context = Context::new(parameters, self.kernel, self.provider);
        context.map_err(|cause| Error::of_provider(self.provider, cause))
    }
}

impl Default for Processor {
    fn default() -> Self {
        Self::new(Kernel::default(), &Native)
    }
}

impl Subject for Processor {
    type Backend = Cpu;
    type Cipher = Secret;

    fn connect(&self, contract: &Contract, keys: &KeyList) -> Result<(Cpu, Secret)> {
        let context = self.context(&contract.parameters)?;
        let secret = Secret::generate(&context)?;
        Ok((Cpu::new(&context, secret.switch_keys(keys)?)?, secret))
    }

    fn lifts_with(&self) -> Option<(Kernel, &'static dyn Provider)> {
        Some((self.kernel, self.provider))
    }
}
