//! A server, keys, a session and a stream with the types of their backend hidden.

use std::sync::Arc;
use std::time::Instant;

use hssm_core::Plan;
use hssm_core::plan::{Contract, Shape, State};
use hssm_core::wire::{Ciphertext, EvalKey, Reply, Request, Snapshot};
use hssm_exchange::Result;

use super::served::DeviceFacts;

/// A backend, for the plans that any number of models have on one schedule.
pub(crate) trait AnyServer: Send + Sync {
    /// Sets it up for the parameters of a contract, unless it is.
    fn start(&self, contract: &Contract) -> Result<()>;
    /// Takes up a key that has been checked against the contract.
    fn load(self: Arc<Self>, contract: &Contract, key: EvalKey) -> Result<Arc<dyn AnyKeys>>;
}

/// That backend with one client's keys. They know no model, so all models of the client share them.
pub(crate) trait AnyKeys: Send + Sync {
    /// The plan must have been checked against the keys.
    fn session(self: Arc<Self>, plan: Arc<Plan>) -> Arc<dyn AnySession>;
}

/// Those keys with one model. Requests and snapshots have been checked against both.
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
