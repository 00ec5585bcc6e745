//! Next-token prediction, with client and server in one process.

use std::sync::Arc;

use hssm_core::model::{Network, Steps};
use hssm_core::{Error::Model, Schedule};
use hssm_exchange::usage::timed;
use hssm_features::TokenTable;
use serde::Serialize;

use super::roles::Roles;
use super::runner::Runner;
use crate::report::{Check, Report};
use crate::{Engine, Package, Result};

/// A text that a language model continues. The client looks tokens up, encrypts them and decrypts
/// the logits of the whole vocabulary; an HSSM's server keeps only a state of constant size.
pub(crate) struct Completion {
    runner: Runner,
    table: TokenTable,
    roles: Box<dyn Roles>,
    tokens: Vec<u32>,
    /// How many of them the server has.
    sent: usize,
    report: Report,
}

/// A token that may come next.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Candidate {
    /// Its text. Bytes that make no whole character show as U+FFFD.
    pub token: String,
    /// The softmax of the logits, at this token.
    pub probability: f64,
    /// Its number in the vocabulary.
    pub id: u32,
}

impl Completion {
    /// Makes throwaway keys, and starts from a prompt, which may be empty. With `check`, each
    /// prediction is compared with the plaintext model.
    pub(crate) fn new(
        package: Package,
        engine: &Engine,
        prompt: &str,
        check: bool,
    ) -> Result<Self> {
        let model = package.model();
        if !matches!(model.network(), Network::Language(_)) {
            let cause =
                "it is a classifier, and completing takes a model from `train lm --he-ready`";
            return Err(Model(cause.into()).into());
        }
        let table = package.token_table()?;
        let (client, server) = ((table.len(), table.width()), (model.outputs(), model.width()));
        if client != server {
            let cause = format!(
                "its client has {client:?} tokens and features, and its weights {server:?}"
            );
            return Err(Model(cause).into());
        }
        let tokens =
            [vec![table.vocabulary().start()], table.vocabulary().tokenize(prompt)?].concat();
        let schedule =
            if model.steps() == Steps::Any { Schedule::Stream } else { engine.backend.schedule() };
        let runner = Runner::new(Arc::new(package), engine, schedule)?;
        let mut report = Report { check: check.then(Check::default), ..runner.report() };
        Ok(Self { roles: runner.roles(&mut report)?, runner, table, tokens, sent: 0, report })
    }

    /// Every token of the vocabulary as the next one, best first.
    pub(crate) fn candidates(&mut self) -> Result<Vec<Candidate>> {
        let Self { runner, table, roles, tokens, sent, report } = self;
        let model = runner.plan.model();
        let context = || -> Result<_> {
            let Steps::Fixed(window) = model.steps() else { return Ok(table.steps(tokens)?) };
            Ok(table.steps(&tokens[tokens.len().saturating_sub(window)..])?.window(window))
        };
        if model.steps() == Steps::Any {
            for &token in &tokens[*sent..] {
                roles.push(&table.steps(&[token])?, report)?;
                *sent += 1;
            }
        } else {
            roles.push(&timed(&mut report.milliseconds.features, context)?, report)?;
        }
        let logits = roles.read_out(report)?;
        if let Some(check) = &mut report.check {
            check.record(&logits, &model.scores(&context()?)?);
        }
        let largest = logits.iter().copied().fold(f64::MIN, f64::max);
        let total: f64 = logits.iter().map(|logit| (logit - largest).exp()).sum();
        let candidate = |(id, logit): (u32, f64)| Candidate {
            token: table.vocabulary().text(&[id]),
            probability: (logit - largest).exp() / total,
            id,
        };
        let mut candidates: Vec<Candidate> = (0..).zip(logits).map(candidate).collect();
        candidates.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        Ok(candidates)
    }

    /// Appends a token.
    pub(crate) fn push(&mut self, candidate: &Candidate) {
        self.tokens.push(candidate.id);
    }

    /// The prompt as the model reads it, and the tokens appended since.
    pub(crate) fn text(&self) -> String {
        self.tail(self.tokens.len() - 1)
    }

    /// The text of the last `count` tokens.
    pub(crate) fn tail(&self, count: usize) -> String {
        self.table.vocabulary().text(&self.tokens[self.tokens.len() - count..])
    }

    /// The totals so far.
    pub(crate) fn report(&self) -> Report {
        Report { device: self.roles.device(), ..self.report.clone() }
    }
}
