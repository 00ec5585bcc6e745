//! `infer` with no subcommand.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use hssm_exchange::Padded;
use hssm_exchange::usage::timed;
use indicatif::{ProgressBar, ProgressFinish};

use super::flags::Flags;
use super::options::{Examples, Model, Pad, Profile, ScheduleFlag};
use super::output::Output;
use super::print::{tell, tell_security};
use crate::local::Local;
use crate::report::Report;
use crate::{BackendName, Bundle, BundleHash, Engine, Remote, RemoteOptions, Trust};

#[derive(Args)]
pub(super) struct Classify {
    #[command(flatten)]
    model: Model,

    /// Be the client of the server at this address; add /v1/models/NAME for a model other than its first.
    /// With --model, that bundle is used, and none is fetched
    #[arg(long, value_name = "URL")]
    server: Option<String>,

    /// The server's bearer token
    #[arg(long, env = "HSSM_TOKEN", hide_env_values = true)]
    token: Option<String>,

    /// The folder of the keys for --server, made if need be [default: in the user's data folder]
    #[arg(long, value_name = "DIR")]
    keys: Option<PathBuf>,

    /// With --server: refuse any bundle but the one with this hash, the bundle_hash of `infer plan --json`
    ///
    /// The bundle is the client's half of a model. Get its hash from the model's maker, not from the server.
    #[arg(long, value_name = "HASH")]
    pin: Option<BundleHash>,

    #[command(flatten)]
    pad: Pad,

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
    pub(super) fn run(self, flags: &Flags) -> Result<()> {
        self.output.check(&self.model, self.examples.files())?;
        match &self.server {
            Some(url) => self.remote(url),
            None => self.local(flags),
        }
    }

    fn local(&self, flags: &Flags) -> Result<()> {
        let mut setup = 0.0;
        let local = timed(&mut setup, || {
            Local::new(self.model.package()?, &self.engine, self.schedule.or_profile(self.profile)?)
        })?;
        self.schedule.check(local.contract(), self.engine.backend)?;
        self.pad.check(local.contract(), flags)?;
        tell_security(local.contract());

        self.answer(local.bundle(), setup, |features, progress| {
            let Padded { mut sequences, steps, failure, .. } = features;
            failure.map_or(Ok(()), Err)?;
            if self.pad.get().is_some() {
                sequences.iter_mut().for_each(|sequence| *sequence = sequence.window(steps));
            }
            local.classify(&sequences, self.check, progress)
        })
    }

    fn remote(&self, url: &str) -> Result<()> {
        let mut setup = 0.0;
        let trust = timed(&mut setup, || self.trust())?;
        let connect = |setup: &mut f64| {
            let mut options = RemoteOptions::default();
            (options.token, options.trust) = (self.token.clone(), trust.clone());
            options.warn = |warning| tell("warning", warning);
            timed(setup, || Remote::connect_with(url, options))
        };

        // With a bundle at hand, the server hears nothing until the input has been read and encoded.
        if let Trust::Own(bundle) = &trust {
            return self.answer(bundle, setup, |features, progress| {
                let mut setup = 0.0;
                let mut report = self.ask(&connect(&mut setup)?, features, progress)?;
                report.milliseconds.setup += setup;
                Ok(report)
            });
        }
        let remote = connect(&mut setup)?;
        self.answer(remote.bundle(), setup, |features, progress| {
            self.ask(&remote, features, progress)
        })
    }

    fn trust(&self) -> crate::Result<Trust> {
        if self.model.model.is_none() {
            return Ok(self.pin.map_or(Trust::Server, Trust::Pinned));
        }
        let bundle = self.model.bundle()?;
        self.model.check_pin(self.pin)?;
        Ok(Trust::Own(bundle))
    }

    fn ask(
        &self,
        remote: &Remote,
        features: Padded,
        progress: &dyn Fn(usize),
    ) -> crate::Result<Report> {
        let measured = remote.measure(features, self.keys.as_deref(), progress)?;
        let contract = remote.bundle().contracts().get(measured.schedule)?;
        tell_security(contract);
        let mut report = Report {
            backend: remote.backend().into(),
            milliseconds: measured.milliseconds,
            bytes: measured.bytes,
            ..Report::new(BackendName::default(), contract)
        };
        report.answer(measured.predictions);
        Ok(report)
    }

    /// Reads and encodes the examples, has `classify` answer them, and shows the result.
    fn answer(
        &self,
        bundle: &Bundle,
        setup: f64,
        classify: impl Fn(Padded, &dyn Fn(usize)) -> crate::Result<Report>,
    ) -> Result<()> {
        let (labels, mut encoding) = (bundle.labels(), 0.0);
        let data = self.examples.read(bundle.encoder())?;
        let features =
            timed(&mut encoding, || bundle.encode_padded(&data.examples, self.pad.get()))?;
        self.pad.tell(features.steps, features.cut);

        let bar =
            ProgressBar::new(data.examples.len() as u64).with_finish(ProgressFinish::AndClear);
        let mut report = classify(features, &move |done| bar.set_position(done as u64))?;
        report.milliseconds.setup += setup;
        report.milliseconds.features = encoding;
        report.grade(&data);
        self.output.show(&report, labels, &data)
    }
}
