//! A language model, with client and server in one process.

use std::sync::Arc;

use hssm_client::{LanguageClient, NextToken};
use hssm_core::Error::Model;
use hssm_core::model::Steps;
use hssm_core::plan::{Contract, Contracts};
use hssm_exchange::usage::timed;
use hssm_features::TokenTable;

use super::roles::Roles;
use super::runner::Runner;
use crate::report::{Check, Report};
use crate::{Engine, LanguageBundle, Package, Result};

/// One text in progress, under throwaway keys.
pub(crate) struct LocalText {
    runner: Runner,
    bundle: LanguageBundle,
    roles: Box<dyn Roles>,
    /// The tokens that the server's state has.
    sent: usize,
    report: Report,
}

impl LocalText {
    /// With `check`, each prediction is compared with the plaintext model.
    pub(crate) fn new(package: Arc<Package>, engine: &Engine, check: bool) -> Result<Self> {
        let model = package.model();
        if !model.is_language() {
            let cause =
                "it is a classifier, and completing takes a model from `train lm --he-ready`";
            return Err(Model(cause.into()).into());
        }
        let table = package.token_table()?;
        let schedule = package.best(engine.backend, model.steps() == Steps::Any)?;
        let runner = Runner::new(package, engine, schedule)?;
        let bundle = LanguageBundle::new(table, Contracts::only(runner.plan.contract().clone()))?;

        let mut report = Report { check: check.then(Check::default), ..runner.report() };
        let roles = runner.roles(&mut report)?;
        Ok(Self { runner, bundle, roles, sent: 0, report })
    }

    pub(crate) fn table(&self) -> &TokenTable {
        self.bundle.table()
    }

    pub(crate) fn contract(&self) -> &Contract {
        self.runner.plan.contract()
    }

    /// What follows the `text`, which begins with all that was given before.
    pub(crate) fn next(&mut self, text: &[u32]) -> Result<NextToken> {
        let Self { runner, bundle, roles, sent, report } = self;
        let (table, contract) = (bundle.table(), runner.plan.contract());
        let steps = |places| LanguageClient::steps(table, contract, text, places);
        let most =
            if contract.schedule.is_stream() { contract.steps_in_push() } else { text.len() };
        while *sent < text.len() {
            let end = text.len().min(*sent + most);
            roles.push(&timed(&mut report.milliseconds.features, || steps(*sent..end))?, report)?;
            *sent = end;
        }

        let scores = roles.read_out(report)?;
        let logits = timed(&mut report.milliseconds.decrypt, || table.logits(&scores))?;
        if let Some(check) = &mut report.check {
            let exact = runner.plan.model().scores(&steps(0..text.len())?)?;
            check.record(&logits, &table.logits(&exact)?);
        }
        let error_bound = contract.error_of(report.error_bound, text.len(), &scores);
        Ok(NextToken::new(logits, bundle.error_gain() * error_bound))
    }

    /// The totals so far.
    pub(crate) fn report(&self) -> Report {
        Report { device: self.roles.device(), ..self.report.clone() }
    }
}
