//! The side that holds the weights. Nothing here can name a secret key.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use hssm_core::plan::{Contract, Shape};
use hssm_core::wire::{self, Header, Snapshot};
use hssm_core::{Error::Input, Schedule};
use rayon::prelude::*;

use crate::engine::host::{Machine, Running, Tenant};
use crate::{
    BackendName, DeviceFacts, Engine, Error, EvalKey, Package, Reply, Request, Result, StreamState,
};

/// A model on a backend, for any number of clients.
pub struct Server {
    pub(crate) package: Arc<Package>,
    pub(crate) engine: Engine,
    machines: Mutex<HashMap<Schedule, Arc<dyn Machine>>>,
}

/// A server's work for one client. Clones share the client's keys, which are freed with the last.
#[derive(Clone)]
pub struct Session {
    machine: Arc<dyn Machine>,
    tenant: Arc<dyn Tenant>,
    header: Header,
}

/// The encrypted state of one or more streams under one key. Its size and level never grow
/// past a fixed bound, and nothing here needs the key's holder.
pub struct Stream {
    session: Session,
    shape: Shape,
    /// `None` once a step has failed half-way.
    running: Option<Box<dyn Running>>,
}

impl Server {
    /// Sets the backend up.
    pub fn new(package: impl Into<Arc<Package>>, engine: &Engine) -> Result<Self> {
        if !engine.backend.encrypts() {
            return Err(engine.backend.unavailable());
        }
        engine.check()?;
        Ok(Self { package: package.into(), engine: engine.clone(), machines: Mutex::default() })
    }

    /// Checks and loads a client's evaluation key.
    pub fn session(&self, key: &EvalKey) -> Result<Session> {
        let key = wire::EvalKey::from_bytes(&key.0)?;
        let (model, found) = (self.package.model().fingerprint(), key.header.model);
        if model != found {
            return Err(hssm_core::Error::WrongModel {
                what: "evaluation key",
                expected: model.to_string(),
                found: found.to_string(),
            }
            .into());
        }
        if self.engine.backend == BackendName::Fides && key.header.schedule == Schedule::Auto {
            return Err(Error::Usage(
                "these keys are for the openfhe backend; make them with `keygen --backend fides`"
                    .into(),
            ));
        }
        let machine = self.machine(key.header.schedule)?;
        let contract = machine.contract();
        key.header.check("evaluation key", &Header::new(contract, key.header.key))?;
        if !key.keys.keys().copied().eq(contract.keys.indices()) {
            let cause = format!(
                "it holds {} keys, which are not the {} of the plan",
                key.keys.len(),
                contract.keys.indices().len()
            );
            return Err(hssm_core::Error::Damaged { what: "evaluation key", cause }.into());
        }
        Ok(Session { tenant: machine.clone().connect(&key)?, machine, header: key.header })
    }

    pub(crate) fn machine(&self, schedule: Schedule) -> Result<Arc<dyn Machine>> {
        let lock = || self.machines.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(machine) = lock().get(&schedule) {
            return Ok(machine.clone());
        }
        let machine = self.engine.start(self.package.plan(schedule)?)?;
        Ok(lock().entry(schedule).or_insert(machine).clone())
    }
}

impl Session {
    /// Runs the model on a request.
    pub fn evaluate(&self, request: &Request) -> Result<Reply> {
        self.evaluate_until(request, None)
    }

    /// Checks a request and encodes the weights for its layout, which [`Self::evaluate`] would
    /// otherwise do on the first such request. Gives the number of its examples.
    pub fn prepare(&self, request: &Request) -> Result<usize> {
        let shape = self.read(request)?.shape;
        self.tenant.prepare(shape).map(|()| shape.examples)
    }

    /// The plan that its keys follow.
    pub fn contract(&self) -> &Contract {
        self.machine.contract()
    }

    /// The device that it runs on and the memory taken there, on a backend that has one.
    pub fn device(&self) -> Option<DeviceFacts> {
        self.tenant.device()
    }

    /// Starts a state that `streams` streams share. The keys must be for [`Schedule::Stream`].
    pub fn open_stream(&self, streams: usize) -> Result<Stream> {
        self.stream(self.stream_contract()?.shape_for(streams, 1)?, None)
    }

    /// Goes on from a saved state.
    pub fn resume_stream(&self, state: &StreamState) -> Result<Stream> {
        let snapshot = Snapshot::from_bytes(&state.0, &self.header, self.stream_contract()?)?;
        self.stream(snapshot.shape, Some(snapshot.state))
    }

    pub(crate) fn evaluate_until(
        &self,
        request: &Request,
        deadline: Option<Instant>,
    ) -> Result<Reply> {
        Ok(self.tenant.evaluate(&self.read(request)?, deadline)?.to_bytes()?.into())
    }

    fn read<'a>(&self, request: &'a Request) -> Result<wire::Request<'a>> {
        let request = wire::Request::from_bytes(&request.0)?;
        request.check(&self.header, self.contract())?;
        Ok(request)
    }

    fn stream(
        &self,
        shape: Shape,
        state: Option<hssm_core::State<wire::Ciphertext>>,
    ) -> Result<Stream> {
        Ok(Stream {
            session: self.clone(),
            shape,
            running: Some(self.tenant.clone().stream(shape, state)?),
        })
    }

    fn stream_contract(&self) -> Result<&Contract> {
        let wrong = || {
            Error::Usage("these keys are not for streams; make them with `keygen --stream`".into())
        };
        Some(self.contract())
            .filter(|contract| contract.schedule == Schedule::Stream)
            .ok_or_else(wrong)
    }
}

impl Stream {
    /// Takes the steps of a request. A request that is refused leaves the state as it was.
    pub fn push(&mut self, steps: &Request) -> Result<()> {
        let request = self.check(steps)?;
        let mut running = self.running.take().ok_or(Error::Interrupted)?;
        running.advance(&request)?;
        self.running = Some(running);
        Ok(())
    }

    /// The encrypted scores of each stream, after the steps so far.
    pub fn read_out(&self) -> Result<Reply> {
        Ok(self.running()?.read_out()?.to_bytes()?.into())
    }

    /// The state, for [`Session::resume_stream`].
    pub fn state(&self) -> Result<StreamState> {
        Ok(self.snapshot()?.to_bytes()?.into())
    }

    /// The steps taken so far, those before it was resumed included.
    pub fn steps(&self) -> Result<u64> {
        Ok(self.running()?.steps())
    }

    pub(crate) fn snapshot(&self) -> Result<Snapshot> {
        self.running()?.snapshot()
    }

    /// The most bytes that its state and keys take in memory.
    pub(crate) fn memory(&self) -> Result<usize> {
        let contract = self.session.contract();
        let keys = wire::EvalKey::size(&contract.parameters, contract.keys.indices().len());
        Ok(self.running()?.memory() + 2 * keys)
    }

    /// Checks all of a request, so that it can't be refused half-way.
    pub(crate) fn check<'a>(&self, steps: &'a Request) -> Result<wire::Request<'a>> {
        let request = self.session.read(steps)?;
        let (found, own) = (request.shape, self.shape);
        if (found.examples, found.lanes) != (own.examples, own.lanes) {
            return Err(Input(format!(
                "these steps are for {} streams, and the state holds {}",
                found.examples, own.examples
            ))
            .into());
        }
        (0..self.session.contract().inputs(found))
            .into_par_iter()
            .try_for_each(|index| request.ciphertext(index).map(drop))?;
        Ok(request)
    }

    fn running(&self) -> Result<&dyn Running> {
        self.running.as_deref().ok_or(Error::Interrupted)
    }
}
