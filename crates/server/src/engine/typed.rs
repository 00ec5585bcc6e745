//! A server, a session and a stream on one type of backend.

use std::sync::Arc;
use std::time::Instant;

use hssm_core::Plan;
use hssm_core::plan::{Contract, Evaluator, Form, Shape, State, WeightPool};
use hssm_core::wire::{Ciphertext, EvalKey, Header, Reply, Request, Snapshot};
use hssm_exchange::{Error, Result};
use rayon::prelude::*;

use super::any::{AnyServer, AnySession, AnyStream};
use super::options::Engine;
use super::served::{DeviceFacts, Served};
use crate::cache::Cache;

/// The bytes of encoded weights that one plan keeps, over all its layouts.
const WEIGHT_MEMORY: usize = 1 << 30;

pub(super) struct TypedServer<B: Served> {
    plan: Plan,
    shared: B::Shared,
    /// By the shape of one example.
    evaluators: Cache<Shape, Arc<Evaluator<B::Plaintext>>>,
    /// What those evaluators have in common: on the packed schedule, all lengths share their weights.
    weights: WeightPool<B::Plaintext>,
}

struct TypedSession<B: Served> {
    server: Arc<TypedServer<B>>,
    backend: B,
    header: Header,
}

struct TypedStream<B: Served> {
    session: Arc<TypedSession<B>>,
    evaluator: Arc<Evaluator<B::Plaintext>>,
    shape: Shape,
    state: State<B::Ciphertext>,
}

impl<B: Served> TypedServer<B> {
    pub(super) fn new(engine: &Engine, plan: Plan) -> Result<Self> {
        let shared = B::start(engine, plan.contract())?;
        Ok(Self {
            plan,
            shared,
            evaluators: Cache::new(WEIGHT_MEMORY),
            weights: WeightPool::default(),
        })
    }
}

impl<B: Served> AnyServer for TypedServer<B> {
    fn contract(&self) -> &Contract {
        self.plan.contract()
    }

    fn connect(self: Arc<Self>, key: EvalKey) -> Result<Arc<dyn AnySession>> {
        let header = key.header.clone();
        Ok(Arc::new(TypedSession { backend: B::connect(&self.shared, key)?, server: self, header }))
    }
}

impl<B: Served> TypedSession<B> {
    fn evaluator(&self, mut shape: Shape) -> Result<Arc<Evaluator<B::Plaintext>>> {
        let TypedServer { plan, evaluators, weights, .. } = &*self.server;
        shape.examples = 1;
        if plan.contract().form == Form::Stepwise {
            shape.steps = 1;
        }
        if let Some(evaluator) = evaluators.get(&shape) {
            return Ok(evaluator);
        }

        let circuit = plan.compile(shape)?;
        self.backend.admit(&circuit)?;
        let evaluator = Arc::new(Evaluator::sharing(&self.backend, circuit, weights)?);
        evaluators.insert(shape, evaluator.clone(), evaluator.memory());
        Ok(evaluator)
    }

    fn inputs(
        &self,
        request: &Request,
        first: usize,
        indices: &[usize],
    ) -> hssm_core::Result<Vec<B::Ciphertext>> {
        indices
            .par_iter()
            .map(|index| self.backend.upload(request.ciphertext(first + index)?))
            .collect()
    }

    fn download(&self, ciphertexts: &[B::Ciphertext]) -> hssm_core::Result<Vec<Ciphertext>> {
        ciphertexts.iter().map(|ciphertext| self.backend.download(ciphertext)).collect()
    }
}

impl<B: Served> AnySession for TypedSession<B> {
    fn prepare(&self, shape: Shape) -> Result<()> {
        self.evaluator(shape).map(drop)
    }

    fn device(&self) -> Option<DeviceFacts> {
        self.backend.device()
    }

    fn evaluate(&self, request: &Request, deadline: Option<Instant>) -> Result<Reply> {
        let (contract, shape, evaluator) =
            (self.server.contract(), request.shape, self.evaluator(request.shape)?);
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
            if late {
                return Err(Error::Deadline);
            }
            ciphertexts.extend(self.download(&outputs?)?);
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
    ) -> Result<Box<dyn AnyStream>> {
        let evaluator = self.evaluator(shape)?;
        let state = state.map_or_else(
            || Ok(evaluator.start()),
            |state| state.try_map(|cell| self.backend.upload(cell.clone())),
        )?;
        evaluator.check(&state)?;
        Ok(Box::new(TypedStream { session: self, evaluator, shape, state }))
    }
}

impl<B: Served> AnyStream for TypedStream<B> {
    fn steps(&self) -> u64 {
        self.state.steps()
    }

    fn memory(&self) -> usize {
        self.evaluator.compiled().memory()
    }

    fn advance(&mut self, steps: usize, inputs: &[Ciphertext]) -> Result<()> {
        let Self { session, evaluator, state, .. } = self;
        let upload = |&at: &usize| session.backend.upload(inputs[at].clone());
        let mut inputs = |indices: &[usize]| indices.iter().map(upload).collect();
        Ok(evaluator.advance(&session.backend, state, steps, &mut inputs)?)
    }

    fn read_out(&self) -> Result<Reply> {
        let ciphertexts =
            self.session.download(&self.evaluator.read_out(&self.session.backend, &self.state)?)?;
        Ok(Reply::new(
            self.session.header.clone(),
            self.shape,
            true,
            self.evaluator.compiled().output_scale(),
            ciphertexts,
        ))
    }

    fn snapshot(&self) -> Result<Snapshot> {
        let state = self.state.try_map(|ciphertext| self.session.backend.download(ciphertext))?;
        Ok(Snapshot::new(self.session.header.clone(), self.shape, state))
    }
}
