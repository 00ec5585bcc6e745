//! `keygen`, `encrypt`, `eval` and `decrypt`, each of which can run on its own machine.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use hssm_core::plan::Contract;

use super::options::{Examples, Model, check_distinct};
use super::output::{Output, print_json, summarize};
use crate::report::{Report, timed};
use crate::{BackendName, Client, Engine, EvalKey, Producer, Reply, Request, Schedule, Server};

#[derive(Args)]
#[command(after_help = "Example:
  infer keygen --model my-model/client --out keys")]
pub(super) struct Keygen {
    #[command(flatten)]
    model: Model,

    /// The folder for secret.key, public.key and eval.key
    #[arg(long, value_name = "KEYS")]
    out: PathBuf,

    /// The backend that the server runs
    #[arg(long, value_name = "NAME", default_value = "openfhe")]
    backend: BackendName,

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
        if !self.backend.encrypts() {
            return Err(self.backend.unavailable().into());
        }
        let (bundle, schedule) = (
            self.model.bundle()?,
            if self.stream { Schedule::Stream } else { self.backend.schedule() },
        );
        let contract = bundle.contract(schedule)?;
        let mut report = Report::new(self.backend, contract);
        let generate = || Client::generate(&bundle, schedule)?.save(&self.out, self.force);
        timed(&mut report.milliseconds.keygen, generate)?;
        report.bytes.eval_key = contract.eval_key_bytes();
        conclude(&report, &self.out, self.json)
    }
}

#[derive(Args)]
#[command(after_help = "Example:
  infer encrypt --model my-model/client --key keys/secret.key --input test.tsv --out request")]
pub(super) struct Encrypt {
    #[command(flatten)]
    model: Model,

    /// secret.key, or public.key for a request of twice the size
    #[arg(long, value_name = "FILE")]
    key: PathBuf,

    /// The request to write
    #[arg(long, value_name = "REQUEST")]
    out: PathBuf,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    examples: Examples,
}

impl Encrypt {
    pub(super) fn run(self) -> Result<()> {
        check_output(&self.out, self.examples.input.iter().chain([&self.key]))?;
        let bundle = self.model.bundle()?;
        let producer = Producer::load(&bundle, &self.key)?;
        let examples = self.examples.read(bundle.labels())?.examples;
        let mut report = client_report(bundle.contract(producer.schedule())?, examples.len());
        let time = &mut report.milliseconds;
        let features = timed(&mut time.features, || bundle.encode(&examples, producer.schedule()))?;
        let request = timed(&mut time.encrypt, || producer.encrypt_features(&features))?;
        request.save(&self.out)?;
        (report.bytes.request, report.error_bound) =
            (request.as_bytes().len(), producer.error_bound());
        conclude(&report, &self.out, self.json)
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

    /// The request
    #[arg(long, value_name = "REQUEST")]
    input: PathBuf,

    /// The reply to write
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
        check_output(&self.out, [&self.key, &self.input])?;
        let mut setup = 0.0;
        let (key, request) = (EvalKey::load(&self.key)?, Request::load(&self.input)?);
        let session = timed(&mut setup, || {
            let server = Server::new(self.model.package()?, &self.engine)?;
            server.session(&key).map_err(|error| error.in_file(&self.key))
        })?;
        let mut report = Report::new(self.engine.backend, session.contract());
        report.milliseconds.setup = setup;
        let answered = session.evaluate_timed(&request, &mut report.milliseconds);
        let (reply, examples) = answered.map_err(|error| error.in_file(&self.input))?;
        reply.save(&self.out)?;
        report.device = session.device();
        (report.examples, report.kernel) = (examples, self.engine.kernel_name()?);
        [report.bytes.request, report.bytes.reply, report.bytes.eval_key] =
            [request.as_bytes(), reply.as_bytes(), key.as_bytes()].map(<[u8]>::len);
        conclude(&report, &self.out, self.json)
    }
}

#[derive(Args)]
#[command(after_help = "Example:
  infer decrypt --model my-model/client --key keys/secret.key --input reply")]
pub(super) struct Decrypt {
    #[command(flatten)]
    model: Model,

    /// secret.key
    #[arg(long, value_name = "FILE")]
    key: PathBuf,

    /// The reply
    #[arg(long, value_name = "REPLY")]
    input: PathBuf,

    #[command(flatten)]
    output: Output,
}

impl Decrypt {
    pub(super) fn run(self) -> Result<()> {
        self.output.check([&self.key, &self.input])?;
        let bundle = self.model.bundle()?;
        let (client, reply) = (Client::load(&bundle, &self.key)?, Reply::load(&self.input)?);
        let mut report = client_report(bundle.contract(client.schedule())?, 0);
        let decrypted = timed(&mut report.milliseconds.decrypt, || client.decrypt(&reply));
        report.predictions = decrypted.map_err(|error| error.in_file(&self.input))?;
        (report.examples, report.bytes.reply) = (report.predictions.len(), reply.as_bytes().len());
        report.error_bound = report.predictions[0].error_bound;
        self.output.show(&report, bundle.labels(), &[])
    }
}

/// The client's half is OpenFHE's, whatever the server runs.
fn client_report(contract: &Contract, examples: usize) -> Report {
    let mut report = Report::new(BackendName::Openfhe, contract);
    report.examples = examples;
    report
}

/// An output replaces neither an input nor a secret key.
fn check_output<'a>(output: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    if hssm_core::wire::SecretKey::is_file(output) {
        anyhow::bail!("{} is a secret key; write the output elsewhere", output.display());
    }
    check_distinct(output, inputs)
}

fn conclude(report: &Report, written: &Path, json: bool) -> Result<()> {
    if json {
        return print_json(report);
    }
    writeln!(io::stdout(), "wrote     {}", written.display())?;
    Ok(summarize(report, &mut io::stdout())?)
}
