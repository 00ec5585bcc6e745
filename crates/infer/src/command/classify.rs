//! `infer` with no subcommand.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use hssm_exchange::usage::timed;
use hssm_features::Dataset;
use indicatif::{ProgressBar, ProgressFinish};

use super::options::{Examples, Model, Profile, ScheduleFlag};
use super::output::Output;
use crate::local::Local;
use crate::report::Report;
use crate::{BackendName, Engine, Remote};

#[derive(Args)]
pub(super) struct Classify {
    #[command(flatten)]
    model: Model,

    /// Be the client of the server at this address; add /v1/models/NAME for a model other than its first
    #[arg(long, value_name = "URL", conflicts_with_all = ["model", "backend", "device", "profile", "schedule", "check"])]
    server: Option<String>,

    /// The server's bearer token
    #[arg(long, env = "HSSM_TOKEN", hide_env_values = true)]
    token: Option<String>,

    /// The folder of the keys for --server, made if need be [default: in the user's data folder]
    #[arg(long, value_name = "DIR", requires = "server")]
    keys: Option<PathBuf>,

    #[command(flatten)]
    engine: Engine,

    /// The parameters and the schedule
    #[arg(long, default_value = "auto")]
    profile: Profile,

    #[command(flatten)]
    schedule: ScheduleFlag,

    /// Also run the plaintext model, and compare
    #[arg(long)]
    check: bool,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    examples: Examples,
}

impl Classify {
    pub(super) fn run(self) -> Result<()> {
        self.output.check(&self.model, self.examples.files())?;
        let mut setup = 0.0;
        if let Some(url) = &self.server {
            return self.remote(url);
        }
        let local = timed(&mut setup, || {
            Local::new(self.model.package()?, &self.engine, self.schedule.or_profile(self.profile)?)
        })?;
        self.finish(local.encoder().labels(), setup, |data, progress| {
            local.classify(&data.examples, self.check, progress)
        })
    }

    fn remote(&self, url: &str) -> Result<()> {
        let mut setup = 0.0;
        let remote = timed(&mut setup, || Remote::connect(url, self.token.as_deref()))?;
        self.finish(remote.bundle().labels(), setup, |data, progress| {
            let measured = remote.measure(&data.examples, self.keys.as_deref(), progress)?;
            let contract = remote.bundle().contracts().get(measured.schedule)?;
            let mut report = Report {
                backend: remote.backend().into(),
                milliseconds: measured.milliseconds,
                bytes: measured.bytes,
                ..Report::new(BackendName::default(), contract)
            };
            report.answer(measured.predictions);
            Ok(report)
        })
    }

    fn finish(
        &self,
        labels: &[String],
        setup: f64,
        classify: impl Fn(&Dataset, &dyn Fn(usize)) -> crate::Result<Report>,
    ) -> Result<()> {
        let data = self.examples.read(labels)?;
        let bar =
            ProgressBar::new(data.examples.len() as u64).with_finish(ProgressFinish::AndClear);
        let mut report = classify(&data, &move |done| bar.set_position(done as u64))?;
        report.milliseconds.setup += setup;
        data.labels.iter().for_each(|truth| report.grade(truth));
        self.output.show(&report, labels, &data.examples)
    }
}
