//! A kernel with OpenFHE as its provider, as a subject of the conformance suite.

use std::str::FromStr;

use hssm_core::Result;
use hssm_core::backend::{Cpu, Processor, Secret, Subject};
use hssm_core::plan::{Contract, KeyList};

use crate::provider::provider;

/// The instructions that the arithmetic uses. All give the same bits, and the default is the fastest.
///
/// A value of this type proves that this processor has them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Kernel(hssm_ckks::Kernel);

impl Kernel {
    /// The kernels that this processor runs, fastest first.
    pub fn available() -> Vec<Self> {
        hssm_ckks::Kernel::available().into_iter().map(Self).collect()
    }

    /// Such as `avx2` or `portable`, which [`str::parse`] takes too.
    pub fn name(self) -> &'static str {
        self.0.name()
    }
}

impl FromStr for Kernel {
    type Err = hssm_core::Error;

    fn from_str(name: &str) -> Result<Self> {
        Ok(Self(name.parse()?))
    }
}

impl Subject for Kernel {
    type Backend = Cpu;
    type Cipher = Secret;

    fn connect(&self, contract: &Contract, keys: &KeyList) -> Result<(Cpu, Secret)> {
        Processor::new(self.0, provider()?).connect(contract, keys)
    }

    fn lifts_with(&self) -> Option<(hssm_ckks::Kernel, &'static dyn hssm_ckks::Provider)> {
        Some((self.0, provider().ok()?))
    }
}
