//! Both roles under real encryption.

use std::path::Path;

use hssm_backend_openfhe::{Context, OpenFhe, PaperClient, Secret};
use hssm_core::model::Recurrence;
use hssm_core::plan::Compiled;
use hssm_core::{Error::Input, Plan, Schedule, Sequence, wire};

use super::roles::Roles;
use super::runner::{Run, Runner};
use crate::client::Holder;
use crate::report::{Bytes, DeviceFacts, Report, timed};
use crate::{BackendName, EvalKey, Reply, Result, Server, Session, Stream, StreamState};

/// A client and a server that exchange the stored format.
pub(super) struct Encrypted {
    holder: Holder,
    session: Session,
    /// Under a stepwise plan that is run as a stream.
    stream: Option<Stream>,
    /// Of the last push, under any other.
    reply: Reply,
}

impl Runner {
    pub(super) fn encrypted_scores(&self, run: Run, circuit: Compiled) -> Result<Vec<Vec<f64>>> {
        let contract = self.plan.contract();
        if self.engine.backend != BackendName::Openfhe {
            return self.through_server(run, contract.capacity(circuit.shape().lanes));
        } else if contract.schedule == Schedule::Paper {
            return paper(run, circuit);
        }
        let (kernel, cost, time) =
            (self.engine.kernel()?, circuit.cost(), &mut run.report.milliseconds);
        let context = timed(&mut time.setup, || Context::new(&contract.parameters, kernel))?;
        let (server, client) = timed(&mut time.keygen, || -> Result<_> {
            let client = Secret::generate(&context, contract)?;
            Ok((OpenFhe::new(&context, &client.eval_key(&circuit.keys())?)?, client))
        })?;
        run.report.kernel = Some(kernel.name());
        run.report.bytes = Bytes {
            request: cost.request_bytes,
            reply: cost.reply_bytes,
            eval_key: cost.eval_key_bytes,
        };
        run.on(&server, &client, circuit)
    }

    /// Under these `keys` or new ones, and from a saved `state` or the start.
    pub(super) fn encrypted_roles(
        &self,
        keys: Option<(Holder, EvalKey)>,
        state: Option<&Path>,
        report: &mut Report,
    ) -> Result<Encrypted> {
        let (contract, time) = (self.plan.contract(), &mut report.milliseconds);
        let generate = || -> Result<_> {
            let holder = Holder::generate(contract, self.engine.kernel()?)?;
            holder.eval_key().map(|key| (holder, key))
        };
        let (holder, key) = timed(&mut time.keygen, || keys.map_or_else(generate, Ok))?;
        (report.kernel, report.bytes.eval_key) = (self.engine.kernel_name()?, key.0.len());
        timed(&mut time.setup, || {
            let session = Server::new(self.package.clone(), &self.engine)?.session(&key)?;
            let resume = |path: &Path| {
                session
                    .resume_stream(&StreamState::load(path)?)
                    .map_err(|error| error.in_file(path))
            };
            let open = || state.map_or_else(|| session.open_stream(1), resume);
            let stream = (contract.schedule == Schedule::Stream).then(open).transpose()?;
            Ok(Encrypted { holder, session, stream, reply: Vec::new().into() })
        })
    }

    /// For a backend that has no client of its own.
    fn through_server(&self, run: Run, capacity: usize) -> Result<Vec<Vec<f64>>> {
        if self.plan.contract().schedule == Schedule::Paper {
            return Err(crate::Error::Usage("the paper's profile runs only on openfhe".into()));
        }
        let (mut roles, mut scores) = (self.encrypted_roles(None, None, run.report)?, Vec::new());
        roles.stream = None;
        for batch in run.sequences.chunks(capacity) {
            roles.send(batch, run.report)?;
            scores.extend(roles.receive(run.report)?);
            (run.progress)(scores.len());
        }
        run.report.device = roles.device();
        Ok(scores)
    }
}

fn paper(run: Run, circuit: Compiled) -> Result<Vec<Vec<f64>>> {
    let Run { report, sequences, progress } = run;
    let (server, client) = timed(&mut report.milliseconds.keygen, || {
        PaperClient::connect(circuit.contract(), &circuit.keys())
    })?;
    let contract = circuit.contract();
    let [inputs, outputs] =
        [contract.inputs(circuit.shape()), contract.outputs()].map(|count| count * sequences.len());
    let scores = Run { report, sequences, progress }.on(&server, &client, circuit)?;
    let (facts, parameters) = (client.facts(&server)?, &mut report.parameters);
    (parameters.ring_dimension, parameters.log2_modulus) = (facts.ring, facts.log2_modulus);
    (parameters.final_level, parameters.noise_scale_degree) =
        (Some(facts.final_level), Some(facts.noise_scale_degree));
    report.bytes = Bytes {
        request: inputs * facts.input_bytes,
        reply: outputs * facts.output_bytes,
        eval_key: facts.eval_key_bytes,
    };
    Ok(scores)
}

impl Encrypted {
    /// Checks that a resumed state holds one stream, and sets `exact` to its decryption.
    pub(super) fn reveal(&self, plan: &Plan, exact: Option<&mut Recurrence>) -> Result<()> {
        let Some(snapshot) = self.stream.as_ref().map(Stream::snapshot).transpose()? else {
            return Ok(());
        };
        let wire::Snapshot { header, shape, state, .. } = snapshot;
        if shape.examples != 1 {
            let count = shape.examples;
            return Err(Input(format!(
                "the state holds {count} streams, and this command takes one"
            ))
            .into());
        }
        if let Some(exact) = exact.filter(|_| state.steps() > 0) {
            let context = Context::new(&header.parameters, Default::default())?;
            let backend = OpenFhe::new(&context, &wire::EvalKey::new(header, Default::default()))?;
            plan.compile(shape)?.reveal(&backend, &self.holder.secret, &state, exact)?;
        }
        Ok(())
    }

    fn send(&mut self, sequences: &[Sequence], report: &mut Report) -> Result<()> {
        let time = &mut report.milliseconds;
        let request = timed(&mut time.encrypt, || self.holder.encrypt(sequences))?;
        report.bytes.request += request.0.len();
        if let Some(stream) = &mut self.stream {
            return timed(&mut time.eval, || stream.push(&request));
        }
        (self.reply, _) = self.session.evaluate_timed(&request, time)?;
        Ok(())
    }

    fn receive(&self, report: &mut Report) -> Result<Vec<Vec<f64>>> {
        let time = &mut report.milliseconds;
        let read = || self.stream.as_ref().map_or_else(|| Ok(self.reply.clone()), Stream::read_out);
        let reply = timed(&mut time.eval, read)?;
        report.bytes.reply += reply.0.len();
        Ok(timed(&mut time.decrypt, || self.holder.decrypt(&reply))?.0)
    }
}

impl Roles for Encrypted {
    fn push(&mut self, steps: &Sequence, report: &mut Report) -> Result<()> {
        self.send(std::slice::from_ref(steps), report)
    }

    fn read_out(&self, report: &mut Report) -> Result<Vec<f64>> {
        Ok(self.receive(report)?.concat())
    }

    fn steps(&self) -> Result<u64> {
        self.stream.as_ref().map_or(Ok(0), Stream::steps)
    }

    fn device(&self) -> Option<DeviceFacts> {
        self.session.device()
    }

    fn state(&self) -> Result<Vec<u8>> {
        self.stream.as_ref().map_or(Ok(Vec::new()), |stream| Ok(stream.state()?.0.into()))
    }
}
