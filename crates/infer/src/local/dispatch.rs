//! Which way a run takes, by its schedule and its backend.

use hssm_core::backend::Subject;
use hssm_core::plan::{Compiled, Contract};
use hssm_core::{Schedule, Sequence, wire};
use hssm_exchange::usage::timed;
use hssm_server::{BackendName, Result};

use super::encrypted::Encrypted;
use super::groups::groups;
use super::paper;
use super::roles::Roles;
use super::runner::{Run, Runner};
use super::unencrypted::Unencrypted;
use crate::report::Report;

/// A lifted request is whole before it is answered, so many examples take several of at most this size.
const REQUEST_BYTES: usize = 64 << 20;

impl Runner {
    /// The scores of each sequence, under throwaway keys.
    pub(super) fn scores(
        &self,
        sequences: &[Sequence],
        report: &mut Report,
        progress: &dyn Fn(usize),
    ) -> Result<Vec<Vec<f64>>> {
        let groups = groups(self.plan.contract(), sequences);
        if groups.len() == 1 {
            return self.scores_together(sequences, report, progress);
        }

        let (mut scores, mut done) = (vec![Vec::new(); sequences.len()], 0);
        for group in groups {
            let members = Vec::from_iter(group.iter().map(|&at| sequences[at].clone()));
            let found = self.scores_together(&members, report, &|count| progress(done + count))?;
            group.iter().zip(found).for_each(|(&at, found)| scores[at] = found);
            done += group.len();
        }
        Ok(scores)
    }

    /// In one layout, which pads all to the longest.
    fn scores_together(
        &self,
        sequences: &[Sequence],
        report: &mut Report,
        progress: &dyn Fn(usize),
    ) -> Result<Vec<Vec<f64>>> {
        let contract = self.plan.contract();
        if contract.schedule.is_lifted() {
            let in_request = in_request(contract, sequences)?;
            return Encrypted::scores(self, Run { report, sequences, progress }, in_request);
        }
        let circuit = timed(&mut report.milliseconds.setup, || {
            self.plan.compile(contract.shape(sequences)?)
        })?;
        let run = Run { report, sequences, progress };
        if let Some(clear) = self.clear() {
            return run.on(&clear, &clear, circuit);
        }
        let mut scores = match (contract.schedule, self.engine.backend) {
            (Schedule::Paper, backend) => paper::scores(backend, run, circuit),
            (_, BackendName::Fides) => {
                Encrypted::scores(self, run, contract.capacity(circuit.shape().rows()))
            }
            _ => self.scores_on_cpu(run, circuit),
        }?;
        // As a client does, so that a score shows little of its noise.
        scores.iter_mut().for_each(|scores| contract.round(scores, false));
        Ok(scores)
    }

    /// Only the keys of this one layout are made, and no request is ever whole.
    fn scores_on_cpu(&self, run: Run, circuit: Compiled) -> Result<Vec<Vec<f64>>> {
        let contract = self.plan.contract();
        let (processor, cost) = (self.engine.processor()?, circuit.cost());
        let connect = || processor.connect(contract, &circuit.keys());
        let (server, client) = timed(&mut run.report.milliseconds.keygen, connect)?;

        run.report.kernel = Some(processor.kernel.name());
        run.report.bytes.request += cost.request_bytes;
        run.report.bytes.reply += cost.reply_bytes;
        run.report.bytes.eval_key = cost.eval_key_bytes;
        run.on(&server, &client.exact(), circuit)
    }

    /// Starts a conversation afresh, under throwaway keys.
    pub(super) fn roles(&self, report: &mut Report) -> Result<Box<dyn Roles>> {
        report.examples = 1;
        Ok(match self.clear() {
            Some(clear) => Box::new(Unencrypted::new(&self.plan, clear)?),
            None => Box::new(Encrypted::new(self, None, None, report)?),
        })
    }
}

/// The examples in each request: a full batch, or as many as keep to [`REQUEST_BYTES`], or one.
fn in_request(contract: &Contract, sequences: &[Sequence]) -> Result<usize> {
    let (longest, mut count) = (contract.shape(sequences)?.steps, contract.largest_batch());
    while count > 1
        && wire::Request::size(contract, contract.shape_for(count, longest)?, false) > REQUEST_BYTES
    {
        count /= 2;
    }
    Ok(count)
}
