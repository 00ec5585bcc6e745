//! Both roles under real encryption.

use std::path::Path;

use hssm_client::KeySet;
use hssm_core::backend::Cpu;
use hssm_core::model::Recurrence;
use hssm_core::plan::Shape;
use hssm_core::{Error::Input, Plan, Sequence, lifted, wire};
use hssm_exchange::usage::timed;
use hssm_server::DeviceFacts;

use super::roles::Roles;
use super::runner::{Run, Runner};
use crate::report::{Report, kernel_name};
use crate::{EvalKey, Reply, Result, Server, Session, Stream, StreamState};

/// A client and a server that exchange the stored format.
pub(super) struct Encrypted {
    keys: KeySet,
    session: Session,
    /// Under a plan for streams.
    stream: Option<Stream>,
    /// Of the last push, under any other.
    reply: Reply,
}

impl Encrypted {
    /// Under these `keys` or new ones, and from a saved `state` or the start.
    pub(super) fn new(
        runner: &Runner,
        keys: Option<(KeySet, EvalKey)>,
        state: Option<&Path>,
        report: &mut Report,
    ) -> Result<Self> {
        let (Runner { package, plan, engine }, time) = (runner, &mut report.milliseconds);
        let generate = || -> Result<_> {
            let keys = KeySet::generate(plan.contract(), engine.processor()?)?;
            keys.eval_key().map(|key| (keys, key))
        };
        let (keys, key) = timed(&mut time.keygen, || keys.map_or_else(generate, Ok))?;
        (report.kernel, report.bytes.eval_key) = (kernel_name(engine)?, key.as_bytes().len());

        timed(&mut time.setup, || {
            let session = Server::new(package.clone(), engine)?.session(&key)?;
            let resume = |path: &Path| {
                let state = StreamState::load(path)?;
                session.resume_stream(&state).map_err(|error| error.in_file(path))
            };
            let open = || state.map_or_else(|| session.open_stream(1), resume);
            let stream = plan.contract().schedule.is_stream().then(open).transpose()?;
            Ok(Self { keys, session, stream, reply: Vec::new().into() })
        })
    }

    /// The scores of a run, in requests of `capacity` examples.
    pub(super) fn scores(runner: &Runner, run: Run, capacity: usize) -> Result<Vec<Vec<f64>>> {
        let (mut roles, mut scores) =
            (Self { stream: None, ..Self::new(runner, None, None, run.report)? }, Vec::new());
        for batch in run.sequences.chunks(capacity) {
            roles.send(batch, run.report)?;
            scores.extend(roles.receive(run.report)?);
            (run.progress)(scores.len());
        }
        run.report.device = roles.device();
        Ok(scores)
    }

    /// Checks that a resumed state holds one stream, and sets `exact` to its decryption.
    pub(super) fn reveal(&self, plan: &Plan, exact: Option<&mut Recurrence>) -> Result<()> {
        let (state, secret, header) = (self.state()?, self.keys.secret(), self.keys.header());
        let (contract, context) = (plan.contract(), secret.key().context());
        let has_begun = self.steps()? > 0;
        let exact = exact.filter(|_| has_begun);
        if contract.schedule.is_lifted() {
            let stream = lifted::Stream::resume(plan.model(), contract, context, header, &state)?;
            check_single(stream.shape())?;
            return Ok(exact.map_or(Ok(()), |exact| stream.reveal(secret.key(), exact))?);
        }

        let wire::Snapshot { shape, state, .. } =
            wire::Snapshot::from_bytes(&state, header, contract)?;
        check_single(shape)?;
        if let Some(exact) = exact {
            let backend = Cpu::new(context, Default::default())?;
            plan.compile(shape)?.reveal(&backend, secret, &state, exact)?;
        }
        Ok(())
    }

    fn send(&mut self, sequences: &[Sequence], report: &mut Report) -> Result<()> {
        let time = &mut report.milliseconds;
        let request = timed(&mut time.encrypt, || self.keys.encrypt(sequences))?;
        report.bytes.request += request.as_bytes().len();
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
        report.bytes.reply += reply.as_bytes().len();
        let scores = timed(&mut time.decrypt, || self.keys.decrypt(&reply))?;
        Ok(scores.into_iter().map(|scores| scores.values).collect())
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
        self.stream.as_ref().map_or(Ok(Vec::new()), |stream| Ok(stream.state()?.as_bytes().into()))
    }
}

fn check_single(Shape { examples, .. }: Shape) -> Result<()> {
    let several =
        || Input(format!("the state holds {examples} streams, and this command takes one"));
    if examples == 1 { Ok(()) } else { Err(several().into()) }
}
