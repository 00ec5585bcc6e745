//! A server, keys, a session and a stream with the types of their backend hidden.

use std::sync::Arc;
use std::time::Instant;

use hssm_core::Plan;
use hssm_core::lifted::CheckedSteps;
use hssm_core::plan::{Contract, Shape};
use hssm_core::wire::{Ciphertext, EvalKey, Request};
use hssm_exchange::{Reply, Result, StreamState};

use super::served::DeviceFacts;

/// The bytes of encoded weights that one schedule keeps, over all models and layouts.
pub(super) const WEIGHT_MEMORY: usize = 1 << 30;

/// A backend, for the plans that any number of models have on one schedule.
pub(crate) trait AnyServer: Send + Sync {
    /// Sets it up for the parameters of a contract, unless it is.
    #[cfg_attr(not(feature = "http"), allow(dead_code, reason = "only the service starts early"))]
    fn start(&self, contract: &Contract) -> Result<()>;
    /// Takes up a key that has been checked against the contract.
    fn load(self: Arc<Self>, contract: &Contract, key: EvalKey) -> Result<Arc<dyn AnyKeys>>;
}

/// That backend with one client's keys. They know no model, so all models of the client share them.
pub(crate) trait AnyKeys: Send + Sync {
    /// The plan must have been checked against the keys.
    fn session(self: Arc<Self>, plan: Arc<Plan>) -> Arc<dyn AnySession>;
}

/// Those keys with one model. Requests have been checked against both, but for their checksums.
pub(crate) trait AnySession: Send + Sync {
    /// Encodes the weights for a shape, unless they are at hand.
    fn prepare(&self, shape: Shape) -> Result<()>;
    fn device(&self) -> Option<DeviceFacts>;
    fn evaluate(&self, request: &Request, deadline: Option<Instant>) -> Result<Reply>;
    fn open_stream(self: Arc<Self>, shape: Shape) -> Result<Box<dyn AnyStream>>;
    fn resume_stream(self: Arc<Self>, state: &StreamState) -> Result<Box<dyn AnyStream>>;
}

/// A stream whose state stays with the backend.
pub(crate) trait AnyStream: Send + Sync {
    /// That of one step.
    fn shape(&self) -> Shape;
    fn steps(&self) -> u64;
    /// The most bytes that it will take.
    fn memory(&self) -> usize;
    /// Checks the rest of a request for as many streams.
    fn check(&self, request: &Request) -> Result<Steps>;
    /// Takes what [`Self::check`] gave.
    fn advance(&mut self, steps: &Steps) -> Result<()>;
    fn read_out(&self) -> Result<Reply>;
    fn state(&self) -> Result<StreamState>;
}

/// The inputs of a request, in the form that the stream which checked them takes.
pub(crate) enum Steps {
    Ciphertexts { count: usize, inputs: Vec<Ciphertext> },
    Lifted(CheckedSteps),
}
