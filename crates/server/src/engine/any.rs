//! A server, a session and a stream with the types of their backend hidden.

use std::sync::Arc;
use std::time::Instant;

use hssm_core::plan::{Contract, Shape, State};
use hssm_core::wire::{Ciphertext, EvalKey, Reply, Request, Snapshot};
use hssm_exchange::Result;

use super::served::DeviceFacts;

/// A backend that is set up for one plan.
pub(crate) trait AnyServer: Send + Sync {
    fn contract(&self) -> &Contract;
    fn connect(self: Arc<Self>, key: EvalKey) -> Result<Arc<dyn AnySession>>;
}

/// That backend with one client's keys. Requests and snapshots have been checked against those.
pub(crate) trait AnySession: Send + Sync {
    /// Encodes the weights for a shape, unless they are at hand.
    fn prepare(&self, shape: Shape) -> Result<()>;
    fn device(&self) -> Option<DeviceFacts>;
    fn evaluate(&self, request: &Request, deadline: Option<Instant>) -> Result<Reply>;
    fn stream(
        self: Arc<Self>,
        shape: Shape,
        state: Option<State<Ciphertext>>,
    ) -> Result<Box<dyn AnyStream>>;
}

/// A stream whose state stays with the backend.
pub(crate) trait AnyStream: Send + Sync {
    fn steps(&self) -> u64;
    /// The most bytes that it will take.
    fn memory(&self) -> usize;
    /// Takes the input ciphertexts of `steps` steps.
    fn advance(&mut self, steps: usize, inputs: &[Ciphertext]) -> Result<()>;
    fn read_out(&self) -> Result<Reply>;
    fn snapshot(&self) -> Result<Snapshot>;
}
