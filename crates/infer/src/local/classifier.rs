//! A classifier, with client and server in one process.

use std::sync::Arc;

use hssm_core::plan::{Contract, Contracts};
use hssm_core::{Schedule, Sequence};
use hssm_features::Encoder;
use rayon::prelude::*;

use super::runner::Runner;
use crate::report::{Check, Report};
use crate::{Bundle, Engine, Example, Package, Prediction, Result};

/// Runs a classifier under throwaway keys, to try it out or to measure it.
pub(crate) struct Local {
    pub(super) runner: Runner,
    pub(super) bundle: Bundle,
}

/// What `infer` with no subcommand does by default, given the package's `bundle`, which is slow to parse.
/// `progress` hears how many examples are done.
pub fn classify_locally(
    package: Arc<Package>,
    bundle: Bundle,
    examples: &[Example],
    progress: &dyn Fn(usize),
) -> Result<Vec<Prediction>> {
    let engine = Engine::default();
    let schedule = package.best(engine.backend, false)?;
    let local = Local { runner: Runner::new(package, &engine, schedule)?, bundle };
    let sequences = local.bundle.encode(examples, local.contract().schedule)?;
    Ok(local.classify(&sequences, false, progress)?.predictions)
}

impl Local {
    /// Plans the model for a backend. With no `schedule`, it takes the backend's fastest.
    pub(crate) fn new(
        package: impl Into<Arc<Package>>,
        engine: &Engine,
        schedule: Option<Schedule>,
    ) -> Result<Self> {
        let package: Arc<Package> = package.into();
        let schedule = schedule.map_or_else(|| package.best(engine.backend, false), Ok)?;
        let (runner, encoder) =
            rayon::join(|| Runner::new(package.clone(), engine, schedule), || package.encoder());
        let runner = runner?;
        let bundle = Bundle::new(encoder?, Contracts::only(runner.plan.contract().clone()))?;
        Ok(Self { runner, bundle })
    }

    /// The plan that it runs.
    pub(crate) fn contract(&self) -> &Contract {
        self.runner.plan.contract()
    }

    /// The client's half, with the one plan that is run.
    pub(crate) fn bundle(&self) -> &Bundle {
        &self.bundle
    }

    /// The client's encoder, with the labels.
    pub(crate) fn encoder(&self) -> &Encoder {
        self.bundle.encoder()
    }

    /// Classifies in bounded memory, on all threads; `progress` hears how many examples are done.
    /// With `check`, the plaintext model runs too.
    pub(crate) fn classify(
        &self,
        sequences: &[Sequence],
        check: bool,
        progress: &dyn Fn(usize),
    ) -> Result<Report> {
        let (plan, mut report) = (&self.runner.plan, self.runner.report());
        let scores = self.runner.scores(sequences, &mut report, progress)?;
        if check {
            let exact = sequences.par_iter().map(|input| plan.model().scores(input));
            let exact: Vec<Vec<f64>> = exact.collect::<Result<_, _>>()?;
            let check = report.check.insert(Check::default());
            scores
                .iter()
                .zip(&exact)
                .for_each(|(scores, exact)| check.compare(self.encoder(), scores, exact));
        }

        let predict = |(scores, sequence): (Vec<f64>, &Sequence)| {
            let bound = plan.contract().error_of(report.error_bound, sequence.len(), &scores);
            Prediction::of(self.encoder(), scores, bound)
        };
        report.answer(scores.into_iter().zip(sequences).map(predict).collect());
        Ok(report)
    }
}
