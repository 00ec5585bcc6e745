//! Both roles on a backend that encrypts nothing.

use hssm_core::backend::{Backend, Clear, Grid};
use hssm_core::plan::{Evaluator, Form, State};
use hssm_core::{Plan, Sequence};
use hssm_exchange::usage::timed;

use super::roles::Roles;
use crate::Result;
use crate::report::Report;

pub(super) struct Unencrypted {
    clear: Clear,
    evaluator: Evaluator<<Clear as Backend>::Plaintext>,
    state: State<Grid>,
    /// Of the last push, under a plan with no state.
    scores: Option<Vec<f64>>,
}

impl Unencrypted {
    pub(super) fn new(plan: &Plan, clear: Clear) -> Result<Self> {
        let evaluator = Evaluator::new(&clear, plan.compile(plan.contract().shape_for(1, 1)?)?)?;
        Ok(Self { clear, state: evaluator.start(), evaluator, scores: None })
    }
}

impl Roles for Unencrypted {
    fn push(&mut self, steps: &Sequence, report: &mut Report) -> Result<()> {
        let Self { clear, evaluator, state, scores } = self;
        let (contract, batch) = (evaluator.compiled().contract(), std::slice::from_ref(steps));
        if contract.form != Form::Stepwise {
            let mut outcome = evaluator.classify(clear, clear, batch, &|_| ())?;
            report.add_times(&outcome);
            *scores = outcome.scores.pop();
            return Ok(());
        }
        let shape = contract.shape(batch)?;
        let encrypt = |&at: &usize| contract.encrypt(clear, shape, batch, at);
        let mut inputs = |indices: &[usize]| indices.iter().map(encrypt).collect();
        let advance = || evaluator.advance(clear, state, shape.steps, &mut inputs);
        Ok(timed(&mut report.milliseconds.eval, advance)?)
    }

    fn read_out(&self, report: &mut Report) -> Result<Vec<f64>> {
        if let Some(scores) = &self.scores {
            return Ok(scores.clone());
        }
        let circuit = self.evaluator.compiled();
        let outputs = timed(&mut report.milliseconds.eval, || {
            self.evaluator.read_out(&self.clear, &self.state)
        })?;
        Ok(circuit
            .contract()
            .decrypt(&self.clear, circuit.shape(), &outputs, circuit.output_scale(), 1)?
            .concat())
    }

    fn steps(&self) -> Result<u64> {
        Ok(self.state.steps())
    }

    fn state(&self) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }
}
