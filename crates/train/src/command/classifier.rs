//! `train` with no subcommand: read, fit, export and report.

use std::path::PathBuf;
use std::time::Instant;

use clap::{ArgMatches, FromArgMatches};
use hssm_features::{Dataset, ReadOptions, Task as Goal, hub};

use super::page::{Page, QueryCost};
use super::report::{Report, Results};
use super::summary::Summary;
use super::validation;
use crate::error::refuse;
use crate::targets::Targets;
use crate::{Error, Options, Progress, Result, export};

/// What to train on, how, and where to put the model.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Job {
    /// Labelled examples: text or numeric sequences, in a file or in a folder for each class
    #[arg(long, value_name = "FILE", required_unless_present = "dataset")]
    data: Option<PathBuf>,

    /// Labelled examples that the finished model is scored on; they take no part in training
    ///
    /// They stop nothing early, and choose nothing. If over a tenth of them are also in --data, a warning says so.
    #[arg(long, value_name = "FILE")]
    validation: Option<PathBuf>,

    /// Score on this share of --data instead, such as 0.2. Groups stay whole, and windows that overlap a
    /// held one are not trained on
    ///
    /// The last part of each class is held out. Data of just one group is split as if it had none.
    #[arg(long, value_name = "SHARE", conflicts_with_all = ["validation", "dataset"])]
    hold_out: Option<f64>,

    /// What to predict [default: what the file says, or else classify]
    #[arg(long)]
    task: Option<Goal>,

    /// Fetch the training and validation files from Hugging Face
    ///
    /// Both have the labels negative and positive. This has been tested only against a mock of the hub.
    #[arg(long, value_name = "NAME", value_parser = ["rotten-tomatoes", "sst2"], conflicts_with = "data")]
    dataset: Option<String>,

    /// The model's folder; a model already in it is replaced
    ///
    /// It is kept whole if training fails, and other files are left alone. The folder also gets report.html, with
    /// what was read, the scores and the cost of an encrypted query. That page names your files and labels, and
    /// no client is sent it.
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// The labels of a validation file that has none, as --labels gives those of --data
    #[arg(long, value_name = "FILE", requires = "validation")]
    validation_labels: Option<PathBuf>,

    /// The model and the run.
    #[command(flatten)]
    options: Options,

    /// How both files are read.
    #[command(flatten)]
    read: ReadOptions,
}

/// Does a job. Whatever can be checked is checked before training starts.
pub(super) fn run(job: &Job, progress: &Progress) -> Result<Report> {
    let start = Instant::now();
    job.check()?;
    let (data, validation) = job.read(progress)?;
    let renamings = &job.options.label_names;
    let mut summary = Summary::new(&data, &Targets::new(&data, &job.options)?, renamings);
    summary.tell(&job.options, progress);
    if let Some(validation) = &validation {
        validation::check(validation, &data, renamings, progress)?;
    }

    let fitted = crate::fit(&job.options, &data, progress)?;
    summary.count_tokens(&data, fitted.encoder())?;
    let warnings = validation.iter().flat_map(|data| fitted.encoder().warnings(data));
    warnings.for_each(|warning| progress.note(format_args!("warning: in validation, {warning}")));
    let results = Results {
        training: fitted.score(&data, renamings)?,
        validation: validation.map(|data| fitted.score(&data, renamings)).transpose()?,
    };
    results.warn(progress);

    let log = progress.log().clone();
    let mut report = Report::new(&fitted, summary, &results, log.notes.clone(), &job.out);
    fitted.export_with_report(&job.out, |contracts| {
        let cost = QueryCost::new(&fitted, contracts, &data)?;
        Ok(Page { report: &report, results: &results, log: &log, cost }.to_string())
    })?;
    report.seconds = start.elapsed().as_secs_f64();
    Ok(report)
}

impl Job {
    pub(super) fn new(flags: &ArgMatches) -> Result<Self, clap::Error> {
        let mut job = Self::from_arg_matches(flags)?;
        job.options.note_spelled(flags);
        Ok(job)
    }

    fn check(&self) -> Result<()> {
        self.options.check()?;
        refuse(self.out.as_os_str().is_empty(), "give the model's folder with --out")?;
        refuse(
            self.hold_out.is_some_and(|share| !(share > 0.0 && share < 1.0)),
            "--hold-out takes a share between 0 and 1, such as 0.2",
        )?;
        export::check_destination(&self.out)?;
        export::check_report(&self.out)
    }

    /// The data to train on, and any to score on.
    fn read(&self, progress: &Progress) -> Result<(Dataset, Option<Dataset>)> {
        let (path, validation) = match (&self.data, &self.dataset) {
            (Some(data), None) => (data.clone(), self.validation.clone()),
            (None, Some(name)) => {
                let (data, validation) = hub::dataset(name)?;
                (data, self.validation.clone().or(Some(validation)))
            }
            _ => return Err(Error::Usage("give either --data or --dataset".into())),
        };
        let noted = |data: Dataset| {
            data.notes.iter().for_each(|note| progress.note(format_args!("note: {note}")));
            data
        };

        let mut options = self.read.clone();
        options.task = self.task;
        if let Some(validation) = validation {
            let labels = self.validation_labels.as_deref();
            let (data, validation) =
                hssm_features::read_with_validation(&path, &validation, labels, &options)?;
            return Ok((noted(data), Some(noted(validation))));
        }

        let data = noted(hssm_features::read_labelled(path, &options)?);
        let Some(share) = self.hold_out else { return Ok((data, None)) };
        let (kept, held) = validation::split(&data, share, &self.options, progress)?;
        Ok((kept, Some(held)))
    }
}
