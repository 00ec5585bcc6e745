//! `keygen`, `encrypt`, `eval` and `decrypt`, each of which can run on its own machine.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Arg, Args};
use hssm_client::{KeySet, Processor, RetiredMark};
use hssm_core::files::{self, input_name};
use hssm_core::wire::{self, Joiner, Splitter};
use hssm_exchange::usage::timed;
use hssm_features::Dataset;

use super::complete::{decrypt_alone, encrypt_alone};
use super::exchange::Outlet;
use super::options::{Examples, Model, Pad, ScheduleFlag, check_output};
use super::output::Output;
use super::print::{tell, tell_security};
use crate::report::{Report, kernel_name};
use crate::{
    BackendName, Client, Engine, Error, EvalKey, Producer, Request, Server, Session, StreamState,
};

#[derive(Args)]
#[command(after_help = "Example:
  infer keygen --model my-model/client --out keys")]
#[command(mut_arg("model", for_a_client))]
pub(super) struct Keygen {
    #[command(flatten)]
    model: Model,

    /// The folder for secret.key, public.key and eval.key
    #[arg(long, value_name = "KEYS")]
    out: PathBuf,

    /// The backend that the server runs; keys for openfhe and for native serve both
    #[arg(long, value_name = "NAME", default_value = BackendName::default().name())]
    backend: BackendName,

    #[command(flatten)]
    schedule: ScheduleFlag,

    /// Make keys for streams
    #[arg(long)]
    stream: bool,

    /// Replace a secret key that is there
    #[arg(long)]
    force: bool,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Keygen {
    pub(super) fn run(self) -> Result<()> {
        // The server's backend need not be in this build.
        let is_absent = self.backend.encrypts() && Engine::new(self.backend).processor().is_err();
        let processor = Engine::new(if is_absent { BackendName::default() } else { self.backend })
            .processor()?;

        let (contracts, best) = match self.model.if_language()? {
            Some(bundle) => (bundle.contracts().clone(), bundle.contract()?.schedule),
            None => {
                let contracts = self.model.bundle()?.contracts().clone();
                let best = self.backend.best(&contracts, self.stream);
                (contracts, best)
            }
        };
        if self.stream && !best.is_stream() {
            return Err(Error::Usage("this model has no state; drop --stream".into()).into());
        }
        let contract = contracts.get(self.schedule.get(self.stream)?.unwrap_or(best))?;
        self.schedule.check(contract, self.backend)?;
        tell_security(contract);

        let mut report = Report::new(self.backend, contract);
        let generate = || KeySet::generate(contract, processor)?.save(&self.out, self.force);
        timed(&mut report.milliseconds.keygen, generate)?;
        report.bytes.eval_key = contract.eval_key_bytes();
        Outlet { path: &self.out, json: self.json }.conclude(&report)
    }
}

#[derive(Args)]
#[command(after_help = "Example:
  infer encrypt --model my-model/client --key keys/secret.key --input test.tsv --out request")]
#[command(mut_arg("model", for_a_client))]
pub(super) struct Encrypt {
    #[command(flatten)]
    model: Model,

    #[command(flatten)]
    backend: ClientBackend,

    /// secret.key, or public.key for a larger request
    #[arg(long, value_name = "FILE")]
    key: PathBuf,

    /// The request to write; `-` is standard output
    #[arg(long, value_name = "REQUEST")]
    out: PathBuf,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    pad: Pad,

    #[command(flatten)]
    examples: Examples,
}

impl Encrypt {
    pub(super) fn run(self) -> Result<()> {
        let outlet = Outlet { path: &self.out, json: self.json };
        outlet.check(&self.model, self.examples.files().chain([&self.key]))?;
        if let Some(bundle) = self.model.if_language()? {
            if self.pad.get().is_some() {
                return Err(Error::Usage("a language model takes no --pad".into()).into());
            }
            let (processor, prompt) = (self.backend.processor()?, self.examples.prompt()?);
            let (request, report) = encrypt_alone(&bundle, &self.key, processor, prompt)?;
            return outlet.write(request.as_bytes(), &report, || Ok(()));
        }
        let bundle = self.model.bundle()?;
        let producer = Producer::load_on(&bundle, &self.key, self.backend.processor()?)?;
        if RetiredMark::beside(&self.key, producer.header()).is_set() {
            tell("warning", &Error::Retired.to_string());
        }
        let examples = self.examples.read(bundle.encoder())?.examples;

        tell_security(producer.contract());
        let mut report = Report::new(self.backend.backend, producer.contract());
        let mut request =
            outlet.open(Joiner::request(producer.header(), producer.contract(), examples.len()))?;
        let time = &mut report.milliseconds;
        let mut pieces = timed(&mut time.features, || producer.pieces(&examples, self.pad.get()))?;
        while let Some(piece) = pieces.next_piece(time)? {
            request.send(piece.as_bytes())?;
        }
        self.pad.tell(pieces.steps, pieces.cut);

        (report.examples, report.error_bound) = (examples.len(), producer.error_bound());
        report.bytes.request = request.bytes;
        request.close(&report)
    }
}

#[derive(Args)]
#[command(after_help = "Example:
  infer eval --model my-model --key keys/eval.key --input request --out reply")]
pub(super) struct Eval {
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
    pub(super) fn run(self) -> Result<()> {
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
        tell_security(session.contract());
        let mut report = Report::new(self.engine.backend, session.contract());
        report.milliseconds.setup = setup;
        (report.bytes.eval_key, report.kernel) = (key.as_bytes().len(), kernel_name(&self.engine)?);
        drop(key);
        if let Some(state) = &self.state {
            return self.advance(&session, state, outlet, report);
        }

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
        let head =
            wire::Request::from_bytes(request.as_bytes()).map_err(|error| error.in_file(name))?;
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

#[derive(Args)]
#[command(after_help = "Example:
  infer decrypt --model my-model/client --key keys/secret.key --input reply")]
#[command(mut_arg("model", |flag| flag.help("The model that answered: its folder, only its `client` folder, or builtin:sentiment [default: a small built-in sentiment model]")))]
pub(super) struct Decrypt {
    #[command(flatten)]
    model: Model,

    #[command(flatten)]
    backend: ClientBackend,

    /// secret.key
    #[arg(long, value_name = "FILE")]
    key: PathBuf,

    /// The reply; `-` is standard input
    #[arg(long, value_name = "REPLY")]
    input: PathBuf,

    #[command(flatten)]
    output: Output,
}

impl Decrypt {
    pub(super) fn run(self) -> Result<()> {
        self.output.check(&self.model, [&self.key, &self.input])?;
        if let Some(bundle) = self.model.if_language()? {
            self.output.check_no_table()?;
            let processor = self.backend.processor()?;
            return decrypt_alone(&bundle, &self.key, processor, &self.input, self.output.json);
        }
        let bundle = self.model.bundle()?;
        let keys = KeySet::load(bundle.contracts(), &self.key, self.backend.processor()?)?;
        tell_security(keys.contract());
        let mut report = Report::new(self.backend.backend, keys.contract());
        let (header, name) = (keys.header().clone(), input_name(&self.input));
        let (client, in_input) =
            (Client::new(&bundle, keys)?, |error: hssm_core::Error| error.in_file(name));
        let mut reply =
            Splitter::reply(&self.input, &header, client.contract()).map_err(in_input)?;
        report.bytes.reply = reply.bytes();

        // No answer is shown until all of the reply has passed.
        let mut predictions = Vec::new();
        while let Some(piece) = reply.next_piece().map_err(in_input)? {
            match timed(&mut report.milliseconds.decrypt, || client.decrypt(&piece.into())) {
                Ok(answers) => predictions.extend(answers),
                Err(fault) => {
                    reply.check_rest().map_err(in_input)?;
                    if client.is_retired() {
                        retire(&RetiredMark::beside(&self.key, &header));
                    }
                    return Err(fault.in_file(name).into());
                }
            }
        }
        report.answer(predictions);
        self.output.show(&report, bundle.labels(), &Dataset::default())
    }
}

#[derive(Args)]
struct ClientBackend {
    /// What samples and decodes on this machine, whatever the server runs: openfhe or native
    #[arg(long, value_name = "NAME", default_value = BackendName::default().name(), hide_possible_values = true)]
    backend: BackendName,
}

impl ClientBackend {
    fn processor(&self) -> crate::Result<Processor> {
        if self.backend == BackendName::Fides {
            return Err(Error::Usage("fides runs only on a server; drop --backend here".into()));
        }
        Engine::new(self.backend).processor()
    }
}

fn retire(mark: &RetiredMark) {
    tell("warning", &Error::Retired.to_string());
    mark.set().unwrap_or_else(|cause| tell("warning", &cause.to_string()));
}

fn for_a_client(model: Arg) -> Arg {
    model.help(
        "The model's folder, only its `client` folder, or builtin:sentiment [default: a small built-in sentiment model]",
    )
}
