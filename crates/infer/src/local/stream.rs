//! One stream, with client and server in one process.

use std::path::{Path, PathBuf};

use hssm_core::backend::{Cipher, Clear, Grid};
use hssm_core::model::Recurrence;
use hssm_core::{Evaluator, Schedule, Sequence, State};
use hssm_features::Example;

use super::Local;
use crate::report::{Check, Milliseconds, Report};
use crate::{Error, Prediction, Result};

/// Takes examples as they come, and reads the scores out at any time.
pub struct LocalStream<'a> {
    local: &'a Local,
    roles: Box<dyn Roles + 'a>,
    /// The plaintext model, if readouts are checked.
    exact: Option<Recurrence<'a>>,
    report: Report,
}

pub(super) trait Roles {
    fn step(&mut self, step: &Sequence, report: &mut Report) -> Result<()>;
    fn read_out(&self, report: &mut Report) -> Result<Vec<f64>>;
    fn steps(&self) -> Result<u64>;
    /// Empty where nothing is encrypted.
    fn state(&self) -> Result<Vec<u8>>;
}

impl Local {
    /// The folder in which this user's key for this model's streams is kept by default.
    pub fn stream_keys(&self) -> Result<PathBuf> {
        #[cfg(feature = "openfhe")]
        return crate::Client::default_folder(self.plan.contract(), "stream");
        #[cfg(not(feature = "openfhe"))]
        return Err(self.engine.backend.unavailable());
    }

    /// Starts a stream; the schedule must be [`Schedule::Stream`]. With `keys`, the client's key is
    /// the one in that folder, made if need be, and the stream can go on from a `state` under it.
    ///
    /// With `check`, each readout is compared with the plaintext model, which starts from the
    /// decrypted state when the stream is resumed.
    pub fn stream(
        &self,
        keys: Option<&Path>,
        state: Option<&Path>,
        check: bool,
    ) -> Result<LocalStream<'_>> {
        let contract = self.plan.contract();
        if contract.schedule != Schedule::Stream {
            return Err(Error::Usage("a stream needs the stream schedule".into()));
        }
        #[cfg_attr(
            not(feature = "openfhe"),
            allow(unused_mut, reason = "only a resumed stream sets it")
        )]
        let (mut report, mut exact) =
            (self.report(), check.then(|| self.plan.model().recurrence()).transpose()?);
        report.examples = 1;
        let roles: Box<dyn Roles> = match self.clear() {
            Some(_) if keys.is_some() || state.is_some() => {
                return Err(self.engine.backend.unavailable());
            }
            Some(clear) => {
                let evaluator =
                    Evaluator::new(&clear, self.plan.compile(contract.shape_for(1, 1)?)?)?;
                Box::new(Unencrypted { clear, state: evaluator.start(), evaluator })
            }
            #[cfg(feature = "openfhe")]
            None => super::encrypted::start(self, keys, state, exact.as_mut(), &mut report)?,
            #[cfg(not(feature = "openfhe"))]
            None => return Err(self.engine.backend.unavailable()),
        };
        Ok(LocalStream { local: self, roles, exact, report })
    }
}

impl LocalStream<'_> {
    /// Takes one step for each token or sample.
    pub fn push(&mut self, example: &Example) -> Result<()> {
        let steps = Milliseconds::time(&mut self.report.milliseconds.features, || {
            self.local.encoder.encode_steps(example)
        })?;
        for step in steps.steps() {
            self.roles.step(&Sequence::new(steps.width(), step.to_vec())?, &mut self.report)?;
            self.exact.iter_mut().try_for_each(|exact| exact.step(step))?;
        }
        Ok(())
    }

    /// The answer after the steps so far.
    pub fn read_out(&mut self) -> Result<&Prediction> {
        let scores = self.roles.read_out(&mut self.report)?;
        if let Some(exact) = &self.exact {
            self.report.check.get_or_insert_with(Check::default).record(&scores, &exact.scores());
        }
        self.report.predictions =
            vec![Prediction::new(self.local.encoder.labels(), scores, self.report.error_bound)];
        Ok(&self.report.predictions[0])
    }

    /// The steps so far, resumed ones included.
    pub fn steps(&self) -> Result<u64> {
        self.roles.steps()
    }

    /// The content of a state file; empty on a backend that encrypts nothing.
    pub fn state(&self) -> Result<Vec<u8>> {
        self.roles.state()
    }

    /// The totals so far, with the last readout.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

struct Unencrypted {
    clear: Clear,
    evaluator: Evaluator<<Clear as hssm_core::backend::Backend>::Plaintext>,
    state: State<Grid>,
}

impl Roles for Unencrypted {
    fn step(&mut self, step: &Sequence, report: &mut Report) -> Result<()> {
        let Self { clear, evaluator, state } = self;
        let (contract, shape) = (evaluator.compiled().contract(), evaluator.compiled().shape());
        let encrypt = |&at: &usize| {
            clear.encrypt(
                &contract.pack(shape, std::slice::from_ref(step), at),
                shape.lanes,
                contract.input_scale,
            )
        };
        let advance = || {
            evaluator.advance(clear, state, 1, &mut |indices| indices.iter().map(encrypt).collect())
        };
        Ok(Milliseconds::time(&mut report.milliseconds.eval, advance)?)
    }

    fn read_out(&self, report: &mut Report) -> Result<Vec<f64>> {
        let circuit = self.evaluator.compiled();
        let outputs = Milliseconds::time(&mut report.milliseconds.eval, || {
            self.evaluator.read_out(&self.clear, &self.state)
        })?;
        let decrypted = outputs.iter().map(|output| {
            self.clear.decrypt(output, circuit.shape().lanes, circuit.output_scale())
        });
        Ok(circuit.contract().unpack(&decrypted.collect::<Result<Vec<_>, _>>()?, 1).concat())
    }

    fn steps(&self) -> Result<u64> {
        Ok(self.state.steps())
    }

    fn state(&self) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }
}
