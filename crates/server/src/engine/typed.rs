//! A server, keys, a session and a stream on one type of backend.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use hssm_core::plan::{Contract, Evaluator, Form, Shape, State, WeightPool};
use hssm_core::wire::{self, Ciphertext, EvalKey, Header, Request, Scan, Snapshot};
use hssm_core::{Parameters, Plan};
use hssm_exchange::{Error, Reply, Result, StreamState};
use rayon::prelude::*;

use super::any::{AnyKeys, AnyServer, AnySession, AnyStream, Steps, WEIGHT_MEMORY};
use super::options::Engine;
use super::served::{DeviceFacts, Served};
use crate::cache::Cache;

pub(super) struct TypedServer<B: Served> {
    engine: Engine,
    rings: Mutex<Vec<Arc<Ring<B>>>>,
    /// By the shape of one example, and the plan.
    evaluators: Cache<(Shape, Contract), Arc<Evaluator<B::Plaintext>>>,
}

/// The backend as it is set up for one set of parameters.
struct Ring<B: Served> {
    parameters: Parameters,
    shared: B::Shared,
    /// What its evaluators have in common: on the packed schedule, all lengths share their weights.
    weights: WeightPool<B::Plaintext>,
}

struct TypedKeys<B: Served> {
    server: Arc<TypedServer<B>>,
    ring: Arc<Ring<B>>,
    backend: B,
    header: Header,
}

struct TypedSession<B: Served> {
    keys: Arc<TypedKeys<B>>,
    plan: Arc<Plan>,
    /// Of its replies and states, which name the model.
    header: Header,
}

struct TypedStream<B: Served> {
    session: Arc<TypedSession<B>>,
    evaluator: Arc<Evaluator<B::Plaintext>>,
    shape: Shape,
    state: State<B::Ciphertext>,
}

impl<B: Served> TypedServer<B> {
    pub(super) fn new(engine: &Engine) -> Self {
        Self {
            engine: engine.clone(),
            rings: Mutex::default(),
            evaluators: Cache::new(WEIGHT_MEMORY),
        }
    }

    fn ring(&self, contract: &Contract) -> Result<Arc<Ring<B>>> {
        let lock = || self.rings.lock().unwrap_or_else(PoisonError::into_inner);
        let find = |rings: &[Arc<Ring<B>>]| {
            rings.iter().find(|ring| ring.parameters == contract.parameters).cloned()
        };
        if let Some(ring) = find(&lock()) {
            return Ok(ring);
        }

        // Starting runs on the thread pool, so no lock may be held. Of two that race, the first is kept.
        let (parameters, shared) = (contract.parameters.clone(), B::start(&self.engine, contract)?);
        let mut rings = lock();
        Ok(find(&rings).unwrap_or_else(|| {
            let ring = Arc::new(Ring { parameters, shared, weights: WeightPool::default() });
            rings.push(ring.clone());
            ring
        }))
    }
}

impl<B: Served> AnyServer for TypedServer<B> {
    fn start(&self, contract: &Contract) -> Result<()> {
        self.ring(contract).map(drop)
    }

    fn load(self: Arc<Self>, contract: &Contract, key: EvalKey) -> Result<Arc<dyn AnyKeys>> {
        let (ring, header) = (self.ring(contract)?, key.header.clone());
        Ok(Arc::new(TypedKeys {
            backend: B::connect(&ring.shared, key)?,
            server: self,
            ring,
            header,
        }))
    }
}

impl<B: Served> AnyKeys for TypedKeys<B> {
    fn session(self: Arc<Self>, plan: Arc<Plan>) -> Arc<dyn AnySession> {
        Arc::new(TypedSession { header: self.header.of_model(plan.contract()), keys: self, plan })
    }
}

impl<B: Served> TypedSession<B> {
    fn backend(&self) -> &B {
        &self.keys.backend
    }

    fn evaluator(&self, mut shape: Shape) -> Result<Arc<Evaluator<B::Plaintext>>> {
        let (TypedKeys { server, ring, backend, .. }, contract) =
            (&*self.keys, self.plan.contract());
        shape.examples = 1;
        if contract.form == Form::Stepwise {
            shape.steps = 1;
        }
        let name = (shape, contract.clone());
        if let Some(evaluator) = server.evaluators.get(&name) {
            return Ok(evaluator);
        }

        let circuit = self.plan.compile(shape)?;
        let evaluator = backend.request(|| {
            backend.admit(&circuit)?;
            let evaluator = Evaluator::sharing(backend, circuit, &ring.weights)?;
            Ok(backend.wait().map(|()| Arc::new(evaluator))?)
        })?;
        server.evaluators.insert(name, evaluator.clone(), evaluator.memory());
        Ok(evaluator)
    }

    /// The outputs of all batches.
    fn outputs(
        &self,
        evaluator: &Evaluator<B::Plaintext>,
        request: &Request,
        scan: &mut Scan,
        deadline: Option<Instant>,
    ) -> Result<Vec<Ciphertext>> {
        let (contract, shape) = (self.plan.contract(), request.shape);
        let (mut all, mut late) = (Vec::new(), false);
        for batch in 0..contract.batches(shape) {
            let mut inputs = |indices: &[usize]| {
                // With no inputs the circuit stops.
                late = deadline.is_some_and(|deadline| Instant::now() > deadline);
                if late {
                    return Ok(Vec::new());
                }
                let indices =
                    Vec::from_iter(indices.iter().map(|at| batch * contract.inputs(shape) + at));
                let inputs = request.ciphertexts(scan, &indices)?.into_par_iter();
                inputs.map(|input| self.backend().upload(input)).collect()
            };
            // A device should hold only one batch.
            let outputs = self.backend().request(|| {
                Ok(self.download(&evaluator.evaluate(
                    self.backend(),
                    shape.steps,
                    &mut inputs,
                )?)?)
            });
            if late {
                return Err(Error::Deadline);
            }
            all.extend(outputs?);
        }
        Ok(all)
    }

    fn download(&self, ciphertexts: &[B::Ciphertext]) -> hssm_core::Result<Vec<Ciphertext>> {
        ciphertexts.iter().map(|ciphertext| self.backend().download(ciphertext)).collect()
    }

    fn stream(
        self: Arc<Self>,
        shape: Shape,
        state: Option<State<Ciphertext>>,
    ) -> Result<Box<dyn AnyStream>> {
        let evaluator = self.evaluator(shape)?;
        let state = state.map_or_else(
            || Ok(evaluator.start()),
            |state| state.try_map(|cell| self.backend().upload(cell.clone())),
        )?;
        evaluator.check(&state)?;
        Ok(Box::new(TypedStream { session: self, evaluator, shape, state }))
    }
}

impl<B: Served> AnySession for TypedSession<B> {
    fn prepare(&self, shape: Shape) -> Result<()> {
        self.evaluator(shape).map(drop)
    }

    fn device(&self) -> Option<DeviceFacts> {
        self.backend().device()
    }

    fn evaluate(&self, request: &Request, deadline: Option<Instant>) -> Result<Reply> {
        let evaluator = self.evaluator(request.shape)?;
        let outputs = request.scan(|scan| self.outputs(&evaluator, request, scan, deadline))?;
        let (header, scale) = (self.header.clone(), evaluator.compiled().output_scale());
        Ok(wire::Reply::new(header, request.shape, request.public_key, scale, outputs)
            .to_bytes()?
            .into())
    }

    fn open_stream(self: Arc<Self>, shape: Shape) -> Result<Box<dyn AnyStream>> {
        self.stream(shape, None)
    }

    fn resume_stream(self: Arc<Self>, state: &StreamState) -> Result<Box<dyn AnyStream>> {
        let snapshot =
            Snapshot::from_bytes(state.as_bytes(), &self.keys.header, self.plan.contract())?;
        self.stream(snapshot.shape, Some(snapshot.state))
    }
}

impl<B: Served> AnyStream for TypedStream<B> {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn steps(&self) -> u64 {
        self.state.steps()
    }

    fn memory(&self) -> usize {
        self.evaluator.compiled().memory()
    }

    fn check(&self, request: &Request) -> Result<Steps> {
        let indices = Vec::from_iter(0..self.session.plan.contract().inputs(request.shape));
        let inputs = request.scan(|scan| request.ciphertexts(scan, &indices))?;
        Ok(Steps::Ciphertexts { count: request.shape.steps, inputs })
    }

    fn advance(&mut self, steps: &Steps) -> Result<()> {
        let Steps::Ciphertexts { count, inputs } = steps else { return Err(Error::Interrupted) };
        let Self { session, evaluator, state, .. } = self;
        let upload = |&at: &usize| session.backend().upload(inputs[at].clone());
        let mut inputs = |indices: &[usize]| indices.iter().map(upload).collect();
        session.backend().request(|| {
            evaluator.advance(session.backend(), state, *count, &mut inputs)?;
            Ok(session.backend().wait()?)
        })
    }

    fn read_out(&self) -> Result<Reply> {
        let Self { session, evaluator, shape, state } = self;
        let outputs = (session.backend())
            .request(|| Ok(session.download(&evaluator.read_out(session.backend(), state)?)?))?;
        let (header, scale) = (session.header.clone(), evaluator.compiled().output_scale());
        let shape = session.plan.contract().readout_shape(*shape, state.steps());
        Ok(wire::Reply::new(header, shape, true, scale, outputs).to_bytes()?.into())
    }

    fn state(&self) -> Result<StreamState> {
        let state = self.state.try_map(|ciphertext| self.session.backend().download(ciphertext))?;
        Ok(Snapshot::new(self.session.header.clone(), self.shape, state).to_bytes()?.into())
    }
}
