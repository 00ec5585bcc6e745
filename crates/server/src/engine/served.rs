//! What a server needs of a backend that computes on real ciphertexts.

use hssm_core::backend::{Backend, Subject};
use hssm_core::plan::{Compiled, Contract};
use hssm_core::wire::{Ciphertext, EvalKey};

use hssm_exchange::Result;
use serde::Serialize;

use super::options::Engine;

/// The device of a run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DeviceFacts {
    /// As `--device` spells it.
    pub id: String,
    /// The most memory that the backend has taken, on a GPU.
    pub peak_bytes: Option<u64>,
}

/// A backend that takes keys and ciphertexts in the project's format. The defaults suit one with no device.
pub(super) trait Served: Backend + Sized + 'static {
    /// What all clients and models with the same parameters share. Encoded weights are shared too.
    type Shared: Send + Sync;

    fn start(engine: &Engine, contract: &Contract) -> Result<Self::Shared>;
    fn connect(shared: &Self::Shared, key: EvalKey) -> Result<Self>;
    fn upload(&self, ciphertext: Ciphertext) -> hssm_core::Result<Self::Ciphertext>;
    fn download(&self, ciphertext: &Self::Ciphertext) -> hssm_core::Result<Ciphertext>;

    /// For the conformance suite and the experiments.
    fn subject(engine: &Engine) -> Result<impl Subject>;

    /// Fails unless this machine can run it with these options.
    fn check(engine: &Engine) -> Result<()>;

    /// Each value of `--device` that might do, with what it names.
    fn devices() -> Vec<(String, String)> {
        Vec::new()
    }

    /// Fails if a circuit won't fit on its device.
    fn admit(&self, _: &Compiled) -> Result<()> {
        Ok(())
    }

    /// Does a request's work, or one batch of it. A backend may renew its device only between two of
    /// these, so they must not be nested.
    fn request<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        work()
    }

    fn device(&self) -> Option<DeviceFacts> {
        None
    }
}
