//! A plan on a backend, from features to scores.

use std::sync::Arc;

use hssm_core::backend::{Backend, Cipher, Clear};
use hssm_core::plan::{Compiled, Evaluator};
use hssm_core::{Plan, Schedule, Sequence};
use hssm_exchange::usage::timed;

use crate::report::Report;
use crate::{Engine, Error, Package, Result};

/// A model that has been planned for a backend. `dispatch.rs` has what runs it.
pub(super) struct Runner {
    pub package: Arc<Package>,
    pub plan: Plan,
    pub engine: Engine,
}

/// One pass over some inputs.
pub(super) struct Run<'a> {
    pub report: &'a mut Report,
    pub sequences: &'a [Sequence],
    pub progress: &'a dyn Fn(usize),
}

impl Runner {
    pub(super) fn new(package: Arc<Package>, engine: &Engine, schedule: Schedule) -> Result<Self> {
        engine.check()?;
        if schedule.is_lifted() && !engine.backend.lifts() {
            return Err(Error::Usage(format!(
                "the {schedule} schedule runs on openfhe and native, and not on {}",
                engine.backend.name()
            )));
        }
        Ok(Self { plan: package.plan(schedule)?, package, engine: engine.clone() })
    }

    pub(super) fn report(&self) -> Report {
        Report::new(self.engine.backend, self.plan.contract())
    }

    /// The backend, if it encrypts nothing.
    pub(super) fn clear(&self) -> Option<Clear> {
        self.engine.backend.clear().map(|make| make(&self.plan.contract().parameters))
    }
}

impl Run<'_> {
    /// No request is ever whole: each input is encrypted when the circuit asks for it.
    pub(super) fn on<B: Backend>(
        self,
        backend: &B,
        cipher: &impl Cipher<Ciphertext = B::Ciphertext>,
        circuit: Compiled,
    ) -> Result<Vec<Vec<f64>>> {
        let evaluator =
            timed(&mut self.report.milliseconds.setup, || Evaluator::new(backend, circuit))?;
        let outcome =
            evaluator.classify_as_bytes(backend, cipher, self.sequences, self.progress)?;
        self.report.add_times(&outcome);
        Ok(outcome.scores)
    }
}
