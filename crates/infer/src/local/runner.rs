//! A plan on a backend, from features to scores.

use std::sync::Arc;

use hssm_core::backend::{Backend, Cipher, Clear};
use hssm_core::plan::Compiled;
use hssm_core::{Evaluator, Plan, Schedule, Sequence};

use crate::report::{Report, timed};
use crate::{Engine, Package, Result};

pub(super) struct Runner {
    #[cfg_attr(not(feature = "openfhe"), allow(dead_code, reason = "only a server needs it"))]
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
        Ok(Self { plan: package.plan(schedule)?, package, engine: engine.clone() })
    }

    pub(super) fn report(&self) -> Report {
        Report::new(self.engine.backend, self.plan.contract())
    }

    pub(super) fn scores(
        &self,
        sequences: &[Sequence],
        report: &mut Report,
        progress: &dyn Fn(usize),
    ) -> Result<Vec<Vec<f64>>> {
        let compile = || self.plan.compile(self.plan.contract().shape(sequences)?);
        let circuit = timed(&mut report.milliseconds.setup, compile)?;
        let run = Run { report, sequences, progress };
        match self.clear() {
            Some(clear) => run.on(&clear, &clear, circuit),
            #[cfg(feature = "openfhe")]
            None => self.encrypted_scores(run, circuit),
            #[cfg(not(feature = "openfhe"))]
            None => Err(self.engine.backend.unavailable()),
        }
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
        let time = &mut self.report.milliseconds;
        let evaluator = timed(&mut time.setup, || Evaluator::new(backend, circuit))?;
        let outcome = evaluator.classify(backend, cipher, self.sequences, self.progress)?;
        time.add(&outcome);
        Ok(outcome.scores)
    }
}
