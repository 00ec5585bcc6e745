//! The side that holds the weights. Nothing here can name a secret key.

mod cache;
mod stream;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use hssm_core::Schedule;
use hssm_core::plan::Contract;
use hssm_core::wire::{self, Header};

pub(crate) use cache::Cache;
pub use stream::Stream;

use crate::engine::machine::{Machine, Tenant};
use crate::report::{DeviceFacts, Milliseconds, timed};
use crate::{Engine, Error, EvalKey, Package, Reply, Request, Result};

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
        let backend = self.engine.backend;
        if key.header.schedule == Schedule::Auto && backend.schedule() != Schedule::Auto {
            return Err(Error::Usage(format!(
                "these keys are for the openfhe backend; make them with `keygen --backend {}`",
                backend.name()
            )));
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
        self.answer(&self.read(request)?, None)
    }

    /// As [`Self::evaluate`], with the encoding of weights timed apart. Also gives the number of examples.
    pub(crate) fn evaluate_timed(
        &self,
        request: &Request,
        time: &mut Milliseconds,
    ) -> Result<(Reply, usize)> {
        let request = timed(&mut time.eval, || self.read(request))?;
        timed(&mut time.setup, || self.tenant.prepare(request.shape))?;
        Ok((timed(&mut time.eval, || self.answer(&request, None))?, request.shape.examples))
    }

    /// The plan that its keys follow.
    pub(crate) fn contract(&self) -> &Contract {
        self.machine.contract()
    }

    /// The device that it runs on and the memory taken there, on a backend that has one.
    pub(crate) fn device(&self) -> Option<DeviceFacts> {
        self.tenant.device()
    }

    pub(crate) fn answer(
        &self,
        request: &wire::Request,
        deadline: Option<Instant>,
    ) -> Result<Reply> {
        Ok(self.tenant.evaluate(request, deadline)?.to_bytes()?.into())
    }

    pub(crate) fn read<'a>(&self, request: &'a Request) -> Result<wire::Request<'a>> {
        let request = wire::Request::from_bytes(&request.0)?;
        request.check(&self.header, self.contract())?;
        Ok(request)
    }
}
