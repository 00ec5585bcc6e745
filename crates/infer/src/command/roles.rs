//! `keygen`, `encrypt`, `eval` and `decrypt`, each of which can run on its own machine.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Arg, Args};
use hssm_client::{KeySet, Processor, RetiredMark};
use hssm_core::files::input_name;
use hssm_exchange::usage::timed;
use hssm_features::Dataset;

use super::exchange::{Outlet, receive};
use super::options::{Examples, Model, Pad, ScheduleFlag};
use super::output::Output;
use super::print::{tell, tell_security};
use crate::report::{Report, kernel_name};
use crate::{
    BackendName, Client, Engine, Error, EvalKey, Producer, Reply, Request, Schedule, Server,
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

        let bundle = self.model.bundle()?;
        let best = self.backend.best(bundle.contracts(), self.stream);
        let contract = bundle.contracts().get(self.schedule.get(self.stream)?.unwrap_or(best))?;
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
        let bundle = self.model.bundle()?;
        let producer = Producer::load_on(&bundle, &self.key, self.backend.processor()?)?;
        if RetiredMark::beside(&self.key, producer.header()).is_set() {
            tell("warning", &Error::Retired.to_string());
        }
        let examples = self.examples.read(bundle.encoder())?.examples;

        tell_security(producer.contract());
        let mut report = Report::new(self.backend.backend, producer.contract());
        report.examples = examples.len();
        let time = &mut report.milliseconds;
        let request = match self.pad.get() {
            None => {
                let features =
                    timed(&mut time.features, || bundle.encode(&examples, producer.schedule()))?;
                timed(&mut time.encrypt, || producer.encrypt_features(&features))?
            }
            Some(_) if producer.schedule() == Schedule::Stream => {
                return Err(Error::Usage(
                    "zero steps would enter a stream's state, so it can't be padded".into(),
                )
                .into());
            }
            pad => {
                let padded = timed(&mut time.features, || bundle.encode_padded(&examples, pad))?;
                padded.failure.map_or(Ok(()), Err)?;
                self.pad.tell(padded.steps, padded.cut);
                let shape = producer.contract().shape_for(examples.len(), padded.steps)?;
                timed(&mut time.encrypt, || producer.encrypt_in(shape, &padded.sequences))?
            }
        };
        (report.bytes.request, report.error_bound) =
            (request.as_bytes().len(), producer.error_bound());
        outlet.send(request.as_bytes(), &report)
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

    #[command(flatten)]
    engine: Engine,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Eval {
    pub(super) fn run(self) -> Result<()> {
        let outlet = Outlet { path: &self.out, json: self.json };
        outlet.check(&self.model, [&self.key, &self.input])?;
        let mut setup = 0.0;
        let (key, request) = (EvalKey::load(&self.key)?, receive::<Request>(&self.input)?);
        let session = timed(&mut setup, || {
            let server = Server::new(self.model.package()?, &self.engine)?;
            server.session(&key).map_err(|error| error.in_file(&self.key))
        })?;
        tell_security(session.contract());
        let mut report = Report::new(self.engine.backend, session.contract());
        report.milliseconds.setup = setup;
        let answered = session.evaluate_timed(&request, &mut report.milliseconds);
        let (reply, examples) = answered.map_err(|error| error.in_file(input_name(&self.input)))?;
        report.device = session.device();
        (report.examples, report.kernel) = (examples, kernel_name(&self.engine)?);
        [report.bytes.request, report.bytes.reply, report.bytes.eval_key] =
            [request.as_bytes(), reply.as_bytes(), key.as_bytes()].map(<[u8]>::len);
        outlet.send(reply.as_bytes(), &report)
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
        let bundle = self.model.bundle()?;
        let keys = KeySet::load(bundle.contracts(), &self.key, self.backend.processor()?)?;
        tell_security(keys.contract());
        let mut report = Report::new(self.backend.backend, keys.contract());
        let mark = RetiredMark::beside(&self.key, keys.header());
        let (client, reply) = (Client::new(&bundle, keys)?, receive::<Reply>(&self.input)?);

        let decrypted = timed(&mut report.milliseconds.decrypt, || client.decrypt(&reply));
        if client.is_retired() {
            tell("warning", &Error::Retired.to_string());
            mark.set().unwrap_or_else(|cause| tell("warning", &cause.to_string()));
        }
        report.answer(decrypted.map_err(|error| error.in_file(input_name(&self.input)))?);
        report.bytes.reply = reply.as_bytes().len();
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

fn for_a_client(model: Arg) -> Arg {
    model.help(
        "The model's folder, only its `client` folder, or builtin:sentiment [default: a small built-in sentiment model]",
    )
}
