//! A model on a backend, and its work for each client.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use hssm_core::Schedule;
use hssm_core::plan::Contract;
use hssm_core::wire::{self, Header};

use hssm_exchange::usage::{Milliseconds, timed};
use hssm_exchange::{Error, EvalKey, Reply, Request, Result, opaque_debug};

use crate::engine::{AnyServer, AnySession, DeviceFacts, Engine};
use crate::package::Package;

/// A model on a backend, for any number of clients.
pub struct Server {
    pub(crate) package: Arc<Package>,
    pub(crate) engine: Engine,
    by_schedule: Mutex<HashMap<Schedule, Arc<dyn AnyServer>>>,
}

/// A server's work for one client. Clones share the client's keys, which are freed with the last.
#[derive(Clone)]
pub struct Session {
    server: Arc<dyn AnyServer>,
    pub(crate) session: Arc<dyn AnySession>,
    pub(crate) header: Header,
    key_memory: usize,
}

opaque_debug!(Server, Session);

impl Server {
    /// Sets the backend up.
    pub fn new(package: impl Into<Arc<Package>>, engine: &Engine) -> Result<Self> {
        if !engine.backend.encrypts() {
            return Err(engine.backend.unavailable());
        }
        engine.check()?;
        Ok(Self { package: package.into(), engine: engine.clone(), by_schedule: Mutex::default() })
    }

    /// Checks and loads a client's evaluation key.
    pub fn session(&self, key: &EvalKey) -> Result<Session> {
        let key = wire::EvalKey::from_bytes(key.as_bytes())?;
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
                "these keys are for a backend on the CPU; make them with `keygen --backend {}`",
                backend.name()
            )));
        }

        let server = self.on_schedule(key.header.schedule)?;
        let contract = server.contract();
        key.header.check("evaluation key", &Header::new(contract, key.header.key))?;
        if !key.matches(&contract.keys) {
            let cause = format!(
                "it holds {} keys, which are not the {} of the plan",
                key.keys.len(),
                contract.keys.indices().len()
            );
            return Err(hssm_core::Error::Damaged { what: "evaluation key", cause }.into());
        }

        let polynomials =
            key.keys.values().flat_map(|key| &key.digits).flat_map(|digit| &digit.parts);
        let (key_memory, header) =
            (polynomials.map(|part| size_of_val(&part[..])).sum(), key.header.clone());
        Ok(Session { session: server.clone().connect(key)?, server, header, key_memory })
    }

    /// Sets the backend up for a schedule when it is first used.
    pub(crate) fn on_schedule(&self, schedule: Schedule) -> Result<Arc<dyn AnyServer>> {
        let lock = || self.by_schedule.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(server) = lock().get(&schedule) {
            return Ok(server.clone());
        }
        let server = self.engine.start(self.package.plan(schedule)?)?;
        Ok(lock().entry(schedule).or_insert(server).clone())
    }
}

impl Session {
    /// Runs the model on a request.
    pub fn evaluate(&self, request: &Request) -> Result<Reply> {
        self.answer(&self.read(request)?, None)
    }

    /// As [`Self::evaluate`], with the encoding of weights timed apart. Also gives the number of examples.
    pub fn evaluate_timed(
        &self,
        request: &Request,
        time: &mut Milliseconds,
    ) -> Result<(Reply, usize)> {
        let request = timed(&mut time.eval, || self.read(request))?;
        timed(&mut time.setup, || self.session.prepare(request.shape))?;
        Ok((timed(&mut time.eval, || self.answer(&request, None))?, request.shape.examples))
    }

    /// The plan that its keys follow.
    pub fn contract(&self) -> &Contract {
        self.server.contract()
    }

    /// The device that it runs on and the memory taken there, on a backend that has one.
    pub fn device(&self) -> Option<DeviceFacts> {
        self.session.device()
    }

    /// The bytes that the client's keys take once they are loaded.
    pub fn key_memory(&self) -> usize {
        self.key_memory
    }

    pub(crate) fn answer(
        &self,
        request: &wire::Request,
        deadline: Option<Instant>,
    ) -> Result<Reply> {
        Ok(self.session.evaluate(request, deadline)?.to_bytes()?.into())
    }

    pub(crate) fn read<'a>(&self, request: &'a Request) -> Result<wire::Request<'a>> {
        let request = wire::Request::from_bytes(request.as_bytes())?;
        request.check(&self.header, self.contract())?;
        Ok(request)
    }
}
