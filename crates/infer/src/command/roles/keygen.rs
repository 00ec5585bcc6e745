//! `infer keygen`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use hssm_client::KeySet;
use hssm_exchange::usage::timed;

use super::client::for_a_client;
use crate::command::help;
use crate::command::options::{Model, ScheduleFlag};
use crate::command::outlet::Outlet;
use crate::command::print::tell_security;
use crate::report::Report;
use crate::{BackendName, Engine, Error};

#[derive(Args)]
#[command(after_help = help::KEYGEN.examples, after_long_help = help::KEYGEN.long())]
#[command(mut_arg("model", for_a_client))]
pub(in crate::command) struct Keygen {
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
    pub(in crate::command) fn run(self) -> Result<()> {
        // The server's backend need not be in this build, and then the default one makes the keys.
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
