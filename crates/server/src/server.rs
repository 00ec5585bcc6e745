//! A model on a backend, and its work for each client.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use hssm_core::plan::Contract;
use hssm_core::wire::{self, Header};
use hssm_core::{Plan, Schedule};

use hssm_exchange::usage::{Milliseconds, timed};
use hssm_exchange::{Error, EvalKey, Reply, Request, Result, opaque_debug};

use crate::engine::{AnyKeys, AnyServer, AnySession, DeviceFacts, Engine};
use crate::package::Package;

/// A model on a backend, for any number of clients.
pub struct Server {
    pub(crate) package: Arc<Package>,
    pub(crate) engine: Engine,
    plans: BySchedule<Plan>,
    /// Shared with the servers [`Self::beside`] this one.
    backends: Arc<BySchedule<dyn AnyServer>>,
}

/// What is set up for each schedule when that is first used.
type BySchedule<T> = Mutex<HashMap<Schedule, Arc<T>>>;

/// A model's work for one client. Clones share the client's keys, which are freed with the last.
#[derive(Clone)]
pub struct Session {
    plan: Arc<Plan>,
    keys: Arc<dyn AnyKeys>,
    /// The same session, in the types of its backend.
    pub(crate) on_backend: Arc<dyn AnySession>,
    header: Header,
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
        let (package, engine) = (package.into(), engine.clone());
        Ok(Self { package, engine, plans: Mutex::default(), backends: Arc::default() })
    }

    /// A server of another model on the same backend. The two share its tables, and its limit on
    /// the memory of encoded weights.
    pub fn beside(&self, package: impl Into<Arc<Package>>) -> Self {
        let (engine, backends) = (self.engine.clone(), self.backends.clone());
        Self { package: package.into(), engine, plans: Mutex::default(), backends }
    }

    /// Checks and loads a client's evaluation key.
    pub fn session(&self, key: &EvalKey) -> Result<Session> {
        let key = wire::EvalKey::from_bytes(key.as_bytes())?;
        let plan = self.plan_for(&key.header)?;
        let contract = plan.contract();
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
        let keys = self.backend(contract.schedule)?.load(contract, key)?;
        Ok(Session {
            on_backend: keys.clone().session(plan.clone()),
            plan,
            keys,
            header,
            key_memory,
        })
    }

    /// A session on the keys that `other` has loaded, which stay in memory once. Its model must use
    /// the same features and encryption parameters as this one, as after `train --client-from`.
    pub fn share(&self, other: &Session) -> Result<Session> {
        let plan = self.plan_for(&other.header)?;
        Ok(Session { on_backend: other.keys.clone().session(plan.clone()), plan, ..other.clone() })
    }

    /// Sets the backend up for a schedule, so that a failure shows before any client comes.
    #[cfg(feature = "http")]
    pub(crate) fn start(&self, schedule: Schedule) -> Result<()> {
        self.backend(schedule)?.start(self.plan(schedule)?.contract())
    }

    /// The plan that an evaluation key follows, if it serves this model on this backend.
    fn plan_for(&self, key: &Header) -> Result<Arc<Plan>> {
        // Planning may be slow, so a stranger's key must not bring it about.
        if !lock(&self.plans).contains_key(&key.schedule) {
            self.package.check_client(key)?;
        }

        let backend = self.engine.backend;
        if key.schedule == Schedule::Auto && backend.schedule() != Schedule::Auto {
            return Err(Error::Usage(format!(
                "these keys are for a backend on the CPU; make them with `keygen --backend {}`",
                backend.name()
            )));
        }

        let plan = self.plan(key.schedule)?;
        key.check_plan("evaluation key", plan.contract())?;
        Ok(plan)
    }

    fn plan(&self, schedule: Schedule) -> Result<Arc<Plan>> {
        get_or_make(&self.plans, schedule, || self.package.plan(schedule).map(Arc::new))
    }

    fn backend(&self, schedule: Schedule) -> Result<Arc<dyn AnyServer>> {
        get_or_make(&self.backends, schedule, || self.engine.start(schedule))
    }
}

/// `make` runs with no lock held. Of two that race, the first is kept.
fn get_or_make<T: ?Sized>(
    all: &BySchedule<T>,
    schedule: Schedule,
    make: impl FnOnce() -> Result<Arc<T>>,
) -> Result<Arc<T>> {
    if let Some(made) = lock(all).get(&schedule) {
        return Ok(made.clone());
    }
    let made = make()?;
    Ok(lock(all).entry(schedule).or_insert(made).clone())
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Session {
    /// Runs the model on a request.
    pub fn evaluate(&self, request: &Request) -> Result<Reply> {
        self.answer(&self.read(request)?, None)
    }

    /// As [`Self::evaluate`], with the encoding of weights timed apart. Also gives the number of examples.
    #[doc(hidden)]
    pub fn evaluate_timed(
        &self,
        request: &Request,
        time: &mut Milliseconds,
    ) -> Result<(Reply, usize)> {
        let request = timed(&mut time.eval, || self.read(request))?;
        timed(&mut time.setup, || self.on_backend.prepare(request.shape))?;
        Ok((timed(&mut time.eval, || self.answer(&request, None))?, request.shape.examples))
    }

    /// The plan that its keys follow.
    pub fn contract(&self) -> &Contract {
        self.plan.contract()
    }

    /// What its keys and requests belong to.
    #[doc(hidden)]
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The device that it runs on and the memory taken there, on a backend that has one.
    #[doc(hidden)]
    pub fn device(&self) -> Option<DeviceFacts> {
        self.on_backend.device()
    }

    /// The bytes that the client's keys take once they are loaded.
    #[doc(hidden)]
    pub fn key_memory(&self) -> usize {
        self.key_memory
    }

    pub(crate) fn answer(
        &self,
        request: &wire::Request,
        deadline: Option<Instant>,
    ) -> Result<Reply> {
        self.on_backend.evaluate(request, deadline)
    }

    pub(crate) fn read<'a>(&self, request: &'a Request) -> Result<wire::Request<'a>> {
        Ok(wire::Request::open(request.as_bytes(), &self.header, self.contract())?)
    }
}
