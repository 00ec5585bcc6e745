//! `infer decrypt`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use hssm_client::{KeySet, RetiredMark};
use hssm_core::files::input_name;
use hssm_core::wire::Splitter;
use hssm_exchange::usage::timed;
use hssm_features::Dataset;

use super::client::ClientBackend;
use crate::command::complete::decrypt_alone;
use crate::command::flags::{Flags, LANGUAGE_MODEL};
use crate::command::help;
use crate::command::options::Model;
use crate::command::output::Output;
use crate::command::print::{tell, tell_security};
use crate::report::Report;
use crate::{Client, Error};

#[derive(Args)]
#[command(after_help = help::DECRYPT.examples, after_long_help = help::DECRYPT.long())]
#[command(mut_arg("model", |flag| flag.help("The model that answered: its folder, only its `client` folder, or builtin:sentiment [default: a small built-in sentiment model]")))]
pub(in crate::command) struct Decrypt {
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
    pub(in crate::command) fn run(self, flags: &Flags) -> Result<()> {
        self.output.check(&self.model, [&self.key, &self.input])?;
        if let Some(bundle) = self.model.if_language()? {
            flags.check(LANGUAGE_MODEL)?;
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
                    // A reply that was only damaged on its way is no cause to retire the key.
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

fn retire(mark: &RetiredMark) {
    tell("warning", &Error::Retired.to_string());
    mark.set().unwrap_or_else(|cause| tell("warning", &cause.to_string()));
}
