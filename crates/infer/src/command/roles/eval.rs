//! `infer eval`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use hssm_core::files::{self, input_name};
use hssm_core::wire::{self, Joiner, Splitter};
use hssm_exchange::usage::timed;

use crate::command::flags::{Flags, LIFTED_KEY};
use crate::command::help;
use crate::command::options::Model;
use crate::command::outlet::Outlet;
use crate::command::overwrite::check_output;
use crate::command::print::tell_security;
use crate::report::{Report, kernel_name};
use crate::{Engine, Error, EvalKey, Request, Server, Session, StreamState};

#[derive(Args)]
#[command(after_help = help::EVAL.examples, after_long_help = help::EVAL.long())]
pub(in crate::command) struct Eval {
    #[command(flatten)]
    model: Model,

    /// The client's eval.key
    #[arg(long, value_name = "FILE")]
    key: PathBuf,

    /// The request; `-` is standard input
    #[arg(long, value_name = "REQUEST")]
    input: PathBuf,

    /// The reply to write; `-` is standard output
    #[arg(long, value_name = "REPLY")]
    out: PathBuf,

    /// For a stream: go on from this encrypted state if it exists, and save it with the request's steps
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,

    #[command(flatten)]
    engine: Engine,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Eval {
    pub(in crate::command) fn run(self, flags: &Flags) -> Result<()> {
        let outlet = Outlet { path: &self.out, json: self.json };
        outlet.check(&self.model, self.state.iter().chain([&self.key, &self.input]))?;
        if let Some(state) = &self.state {
            check_output(state, &self.model, [&self.key, &self.input, &self.out])?;
        }
        let mut setup = 0.0;
        let key = EvalKey::load(&self.key)?;
        let session = timed(&mut setup, || {
            let server = Server::new(self.model.package()?, &self.engine)?;
            server.session(&key).map_err(|error| error.in_file(&self.key))
        })?;
        let is_lifted = session.contract().schedule.is_lifted();
        flags.check_if(is_lifted && !self.engine.backend.lifts(), LIFTED_KEY)?;
        tell_security(session.contract());
        let mut report = Report::new(self.engine.backend, session.contract());
        report.milliseconds.setup = setup;
        (report.bytes.eval_key, report.kernel) = (key.as_bytes().len(), kernel_name(&self.engine)?);
        drop(key);
        match &self.state {
            Some(state) => self.advance(&session, state, outlet, report),
            None => self.answer(&session, outlet, report),
        }
    }

    /// Answers a request that stands alone, a piece at a time.
    fn answer(&self, session: &Session, outlet: Outlet, mut report: Report) -> Result<()> {
        let (header, contract, name) =
            (session.header(), session.contract(), input_name(&self.input));
        let in_input = |error: hssm_core::Error| error.in_file(name);
        let mut request = Splitter::request(&self.input, header, contract).map_err(in_input)?;
        let mut reply = outlet.open(Joiner::reply(header, contract, request.examples()))?;
        report.bytes.request = request.bytes();
        while let Some(piece) = request.next_piece().map_err(in_input)? {
            let (answer, examples) =
                match session.evaluate_timed(&piece.into(), &mut report.milliseconds) {
                    Ok(answered) => answered,
                    Err(fault) => {
                        // Damage to the file would be the better explanation.
                        request.check_rest().map_err(in_input)?;
                        return Err(fault.in_file(name).into());
                    }
                };
            reply.send(answer.as_bytes())?;
            report.examples += examples;
        }

        (report.bytes.reply, report.device) = (reply.bytes, session.device());
        reply.close(&report)
    }

    /// Adds the request to a stream's state, and answers with its readout.
    fn advance(
        &self,
        session: &Session,
        state: &Path,
        outlet: Outlet,
        mut report: Report,
    ) -> Result<()> {
        let name = input_name(&self.input);
        let request = Request::from(files::read_input(&self.input, wire::MAX_BYTES)?);
        // Only its shape is needed here. The push checks the checksum.
        let head = wire::Request::open(request.as_bytes(), session.header(), session.contract())
            .map_err(|error| error.in_file(name))?;
        let open = || match state.exists() {
            true => session
                .resume_stream(&StreamState::load(state)?)
                .map_err(|error| error.in_file(state)),
            false => session.open_stream(head.shape.examples),
        };
        let mut stream = timed(&mut report.milliseconds.setup, open)?;

        let time = &mut report.milliseconds.eval;
        timed(time, || stream.push(&request)).map_err(|error| error.in_file(name))?;
        let (reply, saved) = timed(time, || Ok::<_, Error>((stream.read_out()?, stream.state()?)))?;
        (report.examples, report.device) = (head.shape.examples, session.device());
        (report.bytes.request, report.bytes.reply) =
            (request.as_bytes().len(), reply.as_bytes().len());
        outlet
            .write(reply.as_bytes(), &report, || Ok(files::write_output(state, saved.as_bytes())?))
    }
}
