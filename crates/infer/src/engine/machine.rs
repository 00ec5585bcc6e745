//! Requests and streams on any backend that computes on real ciphertexts.
//!
//! [`Machine`], [`Tenant`] and [`Running`] hide the backend's types from the server.

use std::sync::Arc;
use std::time::Instant;

use hssm_core::plan::{Contract, Form, Shape};
use hssm_core::wire::{Ciphertext, EvalKey, Header, Reply, Request, Snapshot};
use hssm_core::{Evaluator, Plan, State};
use rayon::prelude::*;

use super::{Engine, Host};
use crate::report::DeviceFacts;
use crate::server::Cache;
use crate::{Error, Result};

/// The bytes of encoded weights that one plan keeps, over all its layouts.
const WEIGHT_MEMORY: usize = 1 << 30;

/// A backend that is set up for one plan.
pub(crate) trait Machine: Send + Sync {
    fn contract(&self) -> &Contract;
    fn connect(self: Arc<Self>, key: &EvalKey) -> Result<Arc<dyn Tenant>>;
}

/// A machine with one client's keys. Requests and snapshots have been checked against those.
pub(crate) trait Tenant: Send + Sync {
    /// Encodes the weights for a shape, unless they are at hand.
    fn prepare(&self, shape: Shape) -> Result<()>;
    fn device(&self) -> Option<DeviceFacts>;
    fn evaluate(&self, request: &Request, deadline: Option<Instant>) -> Result<Reply>;
    fn stream(
        self: Arc<Self>,
        shape: Shape,
        state: Option<State<Ciphertext>>,
    ) -> Result<Box<dyn Running>>;
}

/// A stream whose state stays with the backend.
pub(crate) trait Running: Send + Sync {
    fn steps(&self) -> u64;
    /// The most bytes that it will take.
    fn memory(&self) -> usize;
    /// Takes the input ciphertexts of `steps` steps.
    fn advance(&mut self, steps: usize, inputs: &[Ciphertext]) -> Result<()>;
    fn read_out(&self) -> Result<Reply>;
    fn snapshot(&self) -> Result<Snapshot>;
}

pub(super) fn start<H: Host>(engine: &Engine, plan: Plan) -> Result<Arc<dyn Machine>> {
    Ok(Arc::new(Planned::<H> {
        shared: H::start(engine, plan.contract())?,
        plan,
        evaluators: Cache::new(WEIGHT_MEMORY),
    }))
}

struct Planned<H: Host> {
    plan: Plan,
    shared: H::Shared,
    /// By lanes and steps.
    evaluators: Cache<(usize, usize), Arc<Evaluator<H::Plaintext>>>,
}

struct Keyed<H: Host> {
    machine: Arc<Planned<H>>,
    backend: H,
    header: Header,
}

struct Live<H: Host> {
    tenant: Arc<Keyed<H>>,
    evaluator: Arc<Evaluator<H::Plaintext>>,
    shape: Shape,
    state: State<H::Ciphertext>,
}

impl<H: Host> Machine for Planned<H> {
    fn contract(&self) -> &Contract {
        self.plan.contract()
    }

    fn connect(self: Arc<Self>, key: &EvalKey) -> Result<Arc<dyn Tenant>> {
        Ok(Arc::new(Keyed {
            backend: H::connect(&self.shared, key)?,
            machine: self,
            header: key.header.clone(),
        }))
    }
}

impl<H: Host> Keyed<H> {
    fn evaluator(&self, mut shape: Shape) -> Result<Arc<Evaluator<H::Plaintext>>> {
        let Planned { plan, evaluators, .. } = &*self.machine;
        if plan.contract().form == Form::Stepwise {
            shape.steps = 1;
        }
        if let Some(evaluator) = evaluators.get(&(shape.lanes, shape.steps)) {
            return Ok(evaluator);
        }
        let circuit = plan.compile(shape)?;
        self.backend.admit(&circuit)?;
        let evaluator = Arc::new(Evaluator::new(&self.backend, circuit)?);
        evaluators.insert((shape.lanes, shape.steps), evaluator.clone(), evaluator.memory());
        Ok(evaluator)
    }

    fn inputs(
        &self,
        request: &Request,
        first: usize,
        indices: &[usize],
    ) -> hssm_core::Result<Vec<H::Ciphertext>> {
        indices
            .par_iter()
            .map(|index| self.backend.upload(request.ciphertext(first + index)?))
            .collect()
    }

    fn download(&self, ciphertexts: &[H::Ciphertext]) -> hssm_core::Result<Vec<Ciphertext>> {
        ciphertexts.iter().map(|ciphertext| self.backend.download(ciphertext)).collect()
    }
}

impl<H: Host> Tenant for Keyed<H> {
    fn prepare(&self, shape: Shape) -> Result<()> {
        self.evaluator(shape).map(drop)
    }

    fn device(&self) -> Option<DeviceFacts> {
        self.backend.device()
    }

    fn evaluate(&self, request: &Request, deadline: Option<Instant>) -> Result<Reply> {
        let (contract, shape, evaluator) =
            (self.machine.contract(), request.shape, self.evaluator(request.shape)?);
        let (mut ciphertexts, mut late) = (Vec::new(), false);
        for batch in 0..contract.batches(shape) {
            let outputs = evaluator.evaluate(&self.backend, shape.steps, &mut |indices| {
                late = deadline.is_some_and(|deadline| Instant::now() > deadline);
                // With no inputs the circuit stops.
                if late {
                    Ok(Vec::new())
                } else {
                    self.inputs(request, batch * contract.inputs(shape), indices)
                }
            });
            ciphertexts.extend(self.download(&if late {
                Err(Error::Deadline)?
            } else {
                outputs?
            })?);
        }
        Ok(Reply::new(
            self.header.clone(),
            shape,
            request.public_key,
            evaluator.compiled().output_scale(),
            ciphertexts,
        ))
    }

    fn stream(
        self: Arc<Self>,
        shape: Shape,
        state: Option<State<Ciphertext>>,
    ) -> Result<Box<dyn Running>> {
        let evaluator = self.evaluator(shape)?;
        let state = state.map_or_else(
            || Ok(evaluator.start()),
            |state| state.try_map(|cell| self.backend.upload(cell.clone())),
        )?;
        evaluator.check(&state)?;
        Ok(Box::new(Live { tenant: self, evaluator, shape, state }))
    }
}

impl<H: Host> Running for Live<H> {
    fn steps(&self) -> u64 {
        self.state.steps()
    }

    fn memory(&self) -> usize {
        self.evaluator.compiled().memory()
    }

    fn advance(&mut self, steps: usize, inputs: &[Ciphertext]) -> Result<()> {
        let Self { tenant, evaluator, state, .. } = self;
        let upload = |&at: &usize| tenant.backend.upload(inputs[at].clone());
        let mut inputs = |indices: &[usize]| indices.iter().map(upload).collect();
        Ok(evaluator.advance(&tenant.backend, state, steps, &mut inputs)?)
    }

    fn read_out(&self) -> Result<Reply> {
        let ciphertexts =
            self.tenant.download(&self.evaluator.read_out(&self.tenant.backend, &self.state)?)?;
        Ok(Reply::new(
            self.tenant.header.clone(),
            self.shape,
            true,
            self.evaluator.compiled().output_scale(),
            ciphertexts,
        ))
    }

    fn snapshot(&self) -> Result<Snapshot> {
        let state = self.state.try_map(|ciphertext| self.tenant.backend.download(ciphertext))?;
        Ok(Snapshot::new(self.tenant.header.clone(), self.shape, state))
    }
}
