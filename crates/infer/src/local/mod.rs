//! Client and server in one process.

mod completion;
#[cfg(feature = "openfhe")]
mod encrypted;
mod roles;
mod runner;
mod stream;

use std::sync::Arc;

use hssm_core::Schedule;
use hssm_features::{Encoder, Example};
use rayon::prelude::*;

pub(crate) use completion::{Candidate, Completion};
pub(crate) use stream::LocalStream;

use crate::report::{Check, Report, timed};
use crate::{Engine, Package, Prediction, Result, bundle};
use runner::Runner;

/// Runs a classifier under throwaway keys, to try it out or to measure it.
pub(crate) struct Local {
    runner: Runner,
    encoder: Arc<Encoder>,
}

impl Local {
    /// Plans the model for a backend. With no `schedule`, it takes the backend's fastest.
    pub(crate) fn new(
        package: Package,
        engine: &Engine,
        schedule: Option<Schedule>,
    ) -> Result<Self> {
        let (package, schedule) =
            (Arc::new(package), schedule.unwrap_or(engine.backend.schedule()));
        let (runner, encoder) =
            rayon::join(|| Runner::new(package.clone(), engine, schedule), || package.encoder());
        let (runner, encoder) = (runner?, Arc::new(encoder?));
        bundle::check(&encoder, runner.plan.contract())?;
        Ok(Self { runner, encoder })
    }

    /// The client's encoder, with the labels.
    pub(crate) fn encoder(&self) -> &Encoder {
        &self.encoder
    }

    /// Classifies in bounded memory, on all threads; `progress` hears how many examples are done.
    /// With `check`, the plaintext model runs too.
    pub(crate) fn classify(
        &self,
        examples: &[Example],
        check: bool,
        progress: &dyn Fn(usize),
    ) -> Result<Report> {
        let (plan, mut report) = (&self.runner.plan, self.runner.report());
        let sequences = timed(&mut report.milliseconds.features, || {
            bundle::encode(&self.encoder, examples, plan.contract().schedule)
        })?;
        let scores = self.runner.scores(&sequences, &mut report, progress)?;
        if check {
            let exact = sequences.par_iter().map(|input| plan.model().scores(input));
            let exact: Vec<Vec<f64>> = exact.collect::<Result<_, _>>()?;
            let check = report.check.insert(Check::default());
            scores.iter().zip(&exact).for_each(|(scores, exact)| check.record(scores, exact));
        }
        let predict = |scores| Prediction::new(self.encoder.labels(), scores, report.error_bound);
        let predictions: Vec<Prediction> = scores.into_iter().map(predict).collect();
        Ok(Report { examples: predictions.len(), predictions, ..report })
    }
}
