//! `infer encrypt`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use hssm_client::RetiredMark;
use hssm_core::wire::Joiner;
use hssm_exchange::usage::timed;

use super::client::{ClientBackend, for_a_client};
use crate::command::complete::encrypt_alone;
use crate::command::flags::{Flags, LANGUAGE_MODEL};
use crate::command::help;
use crate::command::options::{Examples, Model, Pad};
use crate::command::outlet::Outlet;
use crate::command::print::{tell, tell_security};
use crate::report::Report;
use crate::{Error, Producer};

#[derive(Args)]
#[command(after_help = help::ENCRYPT.examples, after_long_help = help::ENCRYPT.long())]
#[command(mut_arg("model", for_a_client))]
pub(in crate::command) struct Encrypt {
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
    pub(in crate::command) fn run(self, flags: &Flags) -> Result<()> {
        let outlet = Outlet { path: &self.out, json: self.json };
        outlet.check(&self.model, self.examples.files().chain([&self.key]))?;
        if let Some(bundle) = self.model.if_language()? {
            flags.check(LANGUAGE_MODEL)?;
            let (processor, prompt) = (self.backend.processor()?, self.examples.prompt()?);
            let (request, report) = encrypt_alone(&bundle, &self.key, processor, prompt)?;
            return outlet.write(request.as_bytes(), &report, || Ok(()));
        }
        let bundle = self.model.bundle()?;
        let producer = Producer::load_on(&bundle, &self.key, self.backend.processor()?)?;
        self.pad.check(producer.contract(), flags)?;
        if RetiredMark::beside(&self.key, producer.header()).is_set() {
            tell("warning", &Error::Retired.to_string());
        }
        let examples = if producer.contract().schedule.is_stream() {
            self.examples.read_for_streams(bundle.encoder())?.examples
        } else {
            self.examples.read(bundle.encoder())?.examples
        };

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
