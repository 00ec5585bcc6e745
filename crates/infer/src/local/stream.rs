//! One stream, with client and server in one process.

use std::path::{Path, PathBuf};

use hssm_client::KeySet;
use hssm_core::model::Recurrence;
use hssm_core::{Schedule, Sequence, wire};
use hssm_exchange::usage::timed;
use hssm_features::Example;

use super::classifier::Local;
use super::encrypted::Encrypted;
use super::roles::Roles;
use crate::report::{Check, Report};
use crate::{Error, Prediction, Result, StreamState};

/// Takes examples as they come, and reads the scores out at any time.
pub(crate) struct LocalStream<'a> {
    local: &'a Local,
    roles: Box<dyn Roles + 'a>,
    /// The plaintext model, if readouts are checked.
    exact: Option<Recurrence<'a>>,
    report: Report,
}

impl Local {
    /// The schedule that a saved state has, or else the key in a folder. Each goes on with its own.
    pub(crate) fn kept_schedule(
        state: Option<&Path>,
        keys: Option<&Path>,
    ) -> Result<Option<Schedule>> {
        let schedule = match state.filter(|path| path.is_file()) {
            Some(path) => {
                let header = wire::Snapshot::header(StreamState::load(path)?.as_bytes());
                Some(header.map_err(|error| error.in_file(path))?.schedule)
            }
            None => keys.map(KeySet::schedule_in).transpose()?.flatten(),
        };
        Ok(schedule.filter(|schedule| schedule.is_stream()))
    }

    /// The folder in which this user's key for this model's streams is kept by default.
    pub(crate) fn stream_keys(&self) -> Result<PathBuf> {
        KeySet::default_folder(self.runner.plan.contract(), "stream")
    }

    /// Starts a stream; the schedule must be one for streams. With `keys`, the client's key is
    /// the one in that folder, made if need be, and the stream can go on from a `state` under it.
    ///
    /// With `check`, each readout is compared with the plaintext model, which starts from the
    /// decrypted state when the stream is resumed.
    pub(crate) fn stream(
        &self,
        keys: Option<&Path>,
        state: Option<&Path>,
        check: bool,
    ) -> Result<LocalStream<'_>> {
        let contract = self.runner.plan.contract();
        if !contract.schedule.is_stream() {
            return Err(Error::Usage("a stream needs the stream schedule".into()));
        }
        let mut exact = check.then(|| self.runner.plan.model().recurrence()).transpose()?;
        let mut report = Report { examples: 1, ..self.runner.report() };
        let roles = match (keys, state) {
            (None, Some(_)) => return Err(Error::Usage("a saved state needs its keys".into())),
            (None, None) => self.runner.roles(&mut report)?,
            (Some(folder), _) => {
                let roles = self.under_keys(folder, state, &mut report)?;
                roles.reveal(&self.runner.plan, exact.as_mut())?;
                Box::new(roles)
            }
        };
        Ok(LocalStream { local: self, roles, exact, report })
    }

    /// Both roles under the key in a folder, which is made only for a stream that starts afresh.
    fn under_keys(
        &self,
        folder: &Path,
        state: Option<&Path>,
        report: &mut Report,
    ) -> Result<Encrypted> {
        let processor = self.runner.engine.processor()?;
        if let Some(state) = state.filter(|_| !KeySet::is_in(folder)) {
            let (state, folder) = (state.display(), folder.display());
            return Err(Error::Unavailable(format!(
                "{state} needs its key, and {folder} has none; give the --model and --keys that it was made with"
            )));
        }
        let keys = timed(&mut report.milliseconds.keygen, || {
            let keys = KeySet::open(
                self.bundle.contracts(),
                &[self.runner.plan.contract().schedule],
                folder,
                processor,
            )?;
            keys.stored_eval_key(folder).map(|key| (keys, key))
        })?;
        Encrypted::new(&self.runner, Some(keys), state, report)
    }
}

impl LocalStream<'_> {
    /// Takes one step for each token or sample.
    pub(crate) fn push(&mut self, example: &Example) -> Result<()> {
        let steps = timed(&mut self.report.milliseconds.features, || {
            self.local.encoder().encode_steps(example)
        })?;
        for step in steps.steps() {
            self.roles.push(&Sequence::new(steps.width(), step.to_vec())?, &mut self.report)?;
            self.exact.iter_mut().try_for_each(|exact| exact.step(step))?;
        }
        Ok(())
    }

    /// The answer after the steps so far.
    pub(crate) fn read_out(&mut self) -> Result<&Prediction> {
        let scores = self.roles.read_out(&mut self.report)?;
        if let Some(exact) = &self.exact {
            self.report.check.get_or_insert_with(Check::default).compare(
                self.local.encoder(),
                &scores,
                &exact.scores(),
            );
        }
        self.report.predictions =
            vec![Prediction::of(self.local.encoder(), scores, self.report.error_bound)];
        Ok(&self.report.predictions[0])
    }

    /// The steps so far, resumed ones included.
    pub(crate) fn steps(&self) -> Result<u64> {
        self.roles.steps()
    }

    /// The content of a state file; empty on a backend that encrypts nothing.
    pub(crate) fn state(&self) -> Result<Vec<u8>> {
        self.roles.state()
    }

    /// The totals so far, with the last readout.
    pub(crate) fn report(&self) -> Report {
        // That of a regression is in the units of its value.
        let error_bound = self
            .report
            .predictions
            .first()
            .map_or(self.report.error_bound, |last| last.error_bound);
        Report { device: self.roles.device(), error_bound, ..self.report.clone() }
    }
}
