//! `train` with no subcommand: read, fit, export and report.

use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Instant;

use hssm_features::{Dataset, Example, ReadOptions, hub};
use serde::Serialize;

use crate::contest::Trial;
use crate::error::refuse;
use crate::labels::{self, Classes};
use crate::{Error, Options, Progress, Recipe, Result, export};

/// What to train on, how, and where to put the model.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Job {
    /// Labelled examples: text or numeric sequences
    #[arg(long, value_name = "FILE", required_unless_present = "dataset")]
    data: Option<PathBuf>,

    /// Labelled examples that the finished model is scored on; they take no part in training
    #[arg(long, value_name = "FILE")]
    validation: Option<PathBuf>,

    /// Fetch the training and validation files from Hugging Face
    #[arg(long, value_name = "NAME", value_parser = ["rotten-tomatoes", "sst2"], conflicts_with = "data")]
    dataset: Option<String>,

    /// The model's folder; a model already in it is replaced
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

/// What was trained, and how well it does. Accuracies are those of the exported model.
#[derive(Serialize)]
pub(super) struct Report {
    recipe: Recipe,
    /// The candidates for numeric data, in the order in which they were tried.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    cross_validation: Vec<Trial>,
    architecture: &'static str,
    labels: Vec<String>,
    steps: Option<usize>,
    width: usize,
    train_examples: usize,
    train_accuracy: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    validation_examples: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    validation_accuracy: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    validation_loss: Option<f64>,
    seconds: f64,
    out: String,
}

/// Does a job. Whatever can be checked is checked before training starts.
pub(super) fn run(job: &Job, progress: &Progress) -> Result<Report> {
    let start = Instant::now();
    let renamings = &job.options.label_names;
    job.options.check()?;
    refuse(job.out.as_os_str().is_empty(), "give the model's folder with --out")?;
    export::check_destination(&job.out)?;
    let (data, validation) = match (&job.data, &job.dataset) {
        (Some(data), None) => (data.clone(), job.validation.clone()),
        (None, Some(name)) => {
            let (data, validation) = hub::dataset(name)?;
            (data, job.validation.clone().or(Some(validation)))
        }
        _ => return Err(Error::Usage("give either --data or --dataset".into())),
    };
    let data = read(&data, &job.read, progress)?;
    let classes = Classes::new(&data, renamings)?;
    let validation = validation.map(|path| {
        let mut options = job.read.clone();
        options.labels.clone_from(&job.validation_labels);
        let validation = read(&path, &options, progress)?;
        check_validation(&validation, &data, &classes, job, progress).map(|()| validation)
    });
    let validation = validation.transpose()?;
    progress.note(format_args!(
        "{} examples of {} classes",
        data.examples.len(),
        classes.names.len()
    ));

    let fitted = crate::fit(&job.options, &data, progress)?;
    let train_accuracy = fitted.score(&data, renamings)?.accuracy;
    let score = validation.as_ref().map(|data| fitted.score(data, renamings)).transpose()?;
    fitted.export(&job.out)?;
    Ok(Report {
        recipe: fitted.recipe,
        cross_validation: fitted.trials,
        architecture: fitted.model.architecture(),
        labels: classes.names,
        steps: fitted.model.steps().fixed(),
        width: fitted.model.width(),
        train_examples: data.examples.len(),
        train_accuracy,
        validation_examples: validation.map(|data| data.examples.len()),
        validation_accuracy: score.map(|score| score.accuracy),
        validation_loss: score.map(|score| score.loss),
        seconds: start.elapsed().as_secs_f64(),
        out: job.out.display().to_string(),
    })
}

fn read(path: &Path, options: &ReadOptions, progress: &Progress) -> Result<Dataset> {
    let data = hssm_features::read_labelled(path, options)?;
    data.notes.iter().for_each(|note| progress.note(format_args!("note: {note}")));
    Ok(data)
}

fn check_validation(
    validation: &Dataset,
    data: &Dataset,
    classes: &Classes,
    job: &Job,
    progress: &Progress,
) -> Result<()> {
    let kind = |data: &Dataset| match data.examples.first() {
        Some(Example::Samples(samples)) => format!("samples of width {}", samples.width()),
        _ => "text".into(),
    };
    let (found, expected) = (kind(validation), kind(data));
    if found != expected {
        return Err(Error::Data(format!(
            "--validation holds {found}, and the training data {expected}; they must be of one kind"
        )));
    }
    let names = validation.labels.iter().flatten();
    let names = names.map(|label| labels::renamed(label, &job.options.label_names));
    let unseen: Vec<&str> =
        names.filter(|&name| classes.names.iter().all(|class| class != name)).collect();
    let shown = labels::some(&Vec::from_iter(BTreeSet::from_iter(&unseen)));
    if unseen.len() == validation.examples.len() {
        return Err(Error::Data(format!(
            "--validation has the labels {shown}, and the training data {}; spell them alike",
            labels::some(&classes.names)
        )));
    }
    if !unseen.is_empty() {
        progress.note(format_args!(
            "warning: {} validation examples have labels that the training data lacks ({shown}); they count as wrong",
            unseen.len()
        ));
    }
    Ok(())
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let steps = self.steps.map_or("any number of".into(), |steps| steps.to_string());
        writeln!(f, "recipe      {}", self.recipe)?;
        for trial in &self.cross_validation {
            writeln!(
                f,
                "{:12}{trial} in cross-validation",
                if trial.chosen { "won" } else { "lost" }
            )?;
        }
        writeln!(f, "model       {}, {steps} steps of {} features", self.architecture, self.width)?;
        writeln!(f, "labels      {}", labels::some(&self.labels))?;
        writeln!(
            f,
            "training    accuracy {:.4} on {} examples",
            self.train_accuracy, self.train_examples
        )?;
        if let Some((accuracy, count)) = self.validation_accuracy.zip(self.validation_examples) {
            writeln!(f, "validation  accuracy {accuracy:.4} on {count} examples")?;
        }
        write!(f, "saved to    {} after {:.1} s", self.out, self.seconds)
    }
}
