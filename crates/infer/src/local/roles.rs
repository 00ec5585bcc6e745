//! Both ends of a conversation that goes step by step.

use hssm_core::backend::{Backend, Cipher, Clear, Grid};
use hssm_core::plan::Form;
use hssm_core::{Evaluator, Sequence, State};

use super::runner::Runner;
use crate::Result;
use crate::report::{DeviceFacts, Report, timed};

/// Under a stepwise plan the steps add up in a state; under any other, each push replaces the last.
pub(super) trait Roles {
    fn push(&mut self, steps: &Sequence, report: &mut Report) -> Result<()>;
    fn read_out(&self, report: &mut Report) -> Result<Vec<f64>>;
    fn steps(&self) -> Result<u64>;
    /// Empty where nothing is encrypted.
    fn state(&self) -> Result<Vec<u8>>;

    fn device(&self) -> Option<DeviceFacts> {
        None
    }
}

impl Runner {
    /// Starts afresh, under throwaway keys.
    pub(super) fn roles(&self, report: &mut Report) -> Result<Box<dyn Roles>> {
        report.examples = 1;
        let Some(clear) = self.clear() else {
            #[cfg(feature = "openfhe")]
            return Ok(Box::new(self.encrypted_roles(None, None, report)?));
            #[cfg(not(feature = "openfhe"))]
            return Err(self.engine.backend.unavailable());
        };
        let circuit = self.plan.compile(self.plan.contract().shape_for(1, 1)?)?;
        let evaluator = Evaluator::new(&clear, circuit)?;
        Ok(Box::new(Unencrypted { clear, state: evaluator.start(), evaluator, scores: None }))
    }
}

struct Unencrypted {
    clear: Clear,
    evaluator: Evaluator<<Clear as Backend>::Plaintext>,
    state: State<Grid>,
    /// Of the last push, under a plan with no state.
    scores: Option<Vec<f64>>,
}

impl Roles for Unencrypted {
    fn push(&mut self, steps: &Sequence, report: &mut Report) -> Result<()> {
        let Self { clear, evaluator, state, scores } = self;
        let (contract, batch) = (evaluator.compiled().contract(), std::slice::from_ref(steps));
        if contract.form != Form::Stepwise {
            let mut outcome = evaluator.classify(clear, clear, batch, &|_| ())?;
            report.milliseconds.add(&outcome);
            *scores = outcome.scores.pop();
            return Ok(());
        }
        let shape = contract.shape(batch)?;
        let encrypt = |&at: &usize| {
            clear.encrypt(&contract.pack(shape, batch, at), shape.lanes, contract.input_scale)
        };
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
        let layout = (circuit.shape().lanes, circuit.output_scale());
        Ok(circuit.contract().decrypt(&self.clear, &outputs, layout, 1)?.concat())
    }

    fn steps(&self) -> Result<u64> {
        Ok(self.state.steps())
    }

    fn state(&self) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }
}
