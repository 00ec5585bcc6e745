//! The `train lm` command: train a language model with checkpoints, or score a saved one.

use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{fmt, fs};

use clap::ArgMatches;
use clap::parser::ValueSource;
use hssm_features::{ReadOptions, hub};
use hssm_lm_precursor::{Arch, Corpus, LanguageModel, Metrics, Options, Trainer};
use serde::Serialize;

use crate::error::refuse;
use crate::{Error, Progress, Result, export};

const CHECKPOINT: &str = "checkpoint.safetensors";
/// The lines of progress in a run.
const NOTES: usize = 20;

/// The text to train a language model on, or the model to score.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct LanguageJob {
    /// The text to learn from: plain, or a column of a table
    ///
    /// A file is plain text, unless it is named .csv, .tsv, .json, .jsonl, .ndjson or .parquet, or --text-column
    /// is given. Each row is then a line.
    #[arg(long, value_name = "FILE", required_unless_present_any = ["dataset", "evaluate"])]
    data: Option<PathBuf>,

    /// The text that the model is scored on; it takes no part in training
    #[arg(long, value_name = "FILE", required_unless_present = "dataset")]
    validation: Option<PathBuf>,

    /// Fetch both texts from Hugging Face
    ///
    /// This has been tested only against a mock of the hub.
    #[arg(long, value_name = "NAME", value_parser = ["wikitext-2"], conflicts_with = "data")]
    dataset: Option<String>,

    /// The model's folder; a run that was stopped there goes on from its checkpoint
    ///
    /// The same command then writes the same files as an unbroken run on that machine. Other flags or another
    /// text are refused. A checkpoint of release 0.1.0 goes on with that release's defaults, --blocks 1 and
    /// --epochs 1.5. The checkpoint is removed once the model is saved.
    #[arg(long, value_name = "DIR", required_unless_present = "evaluate")]
    out: Option<PathBuf>,

    /// Only score the model in this folder
    #[arg(long, value_name = "DIR", conflicts_with_all = ["data", "out", "restart", "model"])]
    evaluate: Option<PathBuf>,

    /// Start from the beginning, even if there is a checkpoint
    #[arg(long)]
    restart: bool,

    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    checkpoint_every: u64,

    /// The column of a table that holds the text: a name, or a number counted from 1
    #[arg(long, value_name = "COLUMN")]
    text_column: Option<String>,

    /// The encoding of both texts, where it is not UTF-8 or UTF-16
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,

    /// The model and the run.
    #[command(flatten)]
    options: Options,
}

/// A saved language model, and how well it predicts the validation text.
#[derive(Serialize)]
pub(super) struct LanguageReport {
    architecture: Arch,
    he_ready: bool,
    vocabulary: usize,
    parameters: usize,
    #[serde(flatten)]
    metrics: Metrics,
    notes: Vec<String>,
    seconds: f64,
}

impl LanguageJob {
    /// Does the job. The figures are those of the model as it is read back from its folder.
    pub(super) fn run(&self, flags: &ArgMatches, progress: &Progress) -> Result<LanguageReport> {
        let start = Instant::now();
        self.options.check()?;
        self.check_idle(flags, progress)?;
        let folder = self.evaluate.as_deref().or(self.out.as_deref()).unwrap_or(Path::new(""));
        refuse(folder.as_os_str().is_empty(), "give a folder with --out or --evaluate")?;
        if self.evaluate.is_none() {
            export::check_destination(folder)?;
        }
        let dataset = self.dataset.as_deref().filter(|_| self.needs_dataset());
        let (data, validation) = dataset.map(hub::dataset).transpose()?.unzip();
        let validation = self.read(self.validation.clone().or(validation), progress)?;
        if self.evaluate.is_none() {
            self.train(&self.read(self.data.clone().or(data), progress)?, folder, progress)?;
        }
        let model = LanguageModel::load(folder)?;
        let stream = validation.tokens(model.table().vocabulary())?;
        let bar = progress.bar("scoring", stream.len() - 1);
        let metrics = model.evaluate(&stream, || bar.inc(1))?;
        Ok(LanguageReport {
            metrics,
            notes: progress.log().notes.clone(),
            architecture: model.arch(),
            he_ready: model.is_he_ready(),
            vocabulary: model.table().len(),
            parameters: model.parameters(),
            seconds: start.elapsed().as_secs_f64(),
        })
    }

    fn needs_dataset(&self) -> bool {
        self.evaluate.is_none() || self.validation.is_none()
    }

    /// Refuses each flag that would change nothing, or warns of it where release 0.1.0 took the same flags.
    fn check_idle(&self, flags: &ArgMatches, progress: &Progress) -> Result<()> {
        let has = |id| flags.value_source(id) == Some(ValueSource::CommandLine);
        let Options { arch, blocks, hidden, .. } = self.options;
        let is_attention = arch == Arch::PolyAttention;
        // Attention is sized like an HSSM, and the size of one block depends on its number of decays.
        let counts_decays = blocks == 1 && hidden.is_none();

        let idle = [
            ("--heads", has("heads") && !is_attention, "is for attention, and this is an HSSM"),
            (
                "--decays",
                has("decays") && is_attention && !counts_decays,
                "is for an HSSM, and this is attention",
            ),
            (
                "--blocks",
                has("blocks") && is_attention && hidden.is_some(),
                "only sizes attention, which --hidden does here",
            ),
            (
                "--checkpoint-every",
                has("checkpoint_every") && self.evaluate.is_some(),
                "is for training, and --evaluate only scores",
            ),
            (
                "--dataset",
                self.dataset.is_some() && !self.needs_dataset(),
                "gives way to --validation",
            ),
        ];
        for (flag, _, cause) in idle.into_iter().filter(|&(_, is_idle, _)| is_idle) {
            // `--blocks` is the one flag that release 0.1.0 lacked.
            refuse(has("blocks"), format!("{flag} {cause}; drop it"))?;
            progress.ignored(flag, cause);
        }
        Ok(())
    }

    fn read(&self, path: Option<PathBuf>, progress: &Progress) -> Result<Corpus> {
        let missing = || Error::Usage("give --data and --validation, or --dataset".into());
        let mut options = ReadOptions::default();
        (options.text_column, options.encoding) = (self.text_column.clone(), self.encoding.clone());
        let corpus = Corpus::read(&path.ok_or_else(missing)?, &options)?;
        corpus.notes().iter().for_each(|note| progress.note(format_args!("note: {note}")));
        Ok(corpus)
    }

    fn train(&self, corpus: &Corpus, folder: &Path, progress: &Progress) -> Result<()> {
        let mut trainer = Trainer::new(&self.options, corpus)?;
        let checkpoint = folder.join(CHECKPOINT);
        if checkpoint.exists() && !self.restart {
            trainer.resume(&checkpoint).map_err(|cause| {
                let path = checkpoint.display();
                Error::Data(format!("cannot resume from {path}: {cause}; --restart discards it"))
            })?;
            progress.note(format_args!("resuming after step {}", trainer.done()));
        }
        let steps = trainer.steps();
        progress.note(format_args!("{} tokens, in {steps} steps", trainer.tokens()));
        let bar = progress.bar("training", steps).with_position(trainer.done() as u64);
        let (mut saved, mut losses) = (Instant::now(), Vec::new());
        while let Some(loss) = trainer.step()? {
            let done = trainer.done();
            losses.push(loss);
            bar.inc(1);
            if done.is_multiple_of(steps.div_ceil(NOTES)) || done == steps {
                let loss = losses.iter().sum::<f32>() / losses.len() as f32;
                bar.suspend(|| progress.note(format_args!("step {done}/{steps}: loss {loss:.3}")));
                losses.clear();
            }
            if saved.elapsed().as_secs() >= self.checkpoint_every {
                trainer.checkpoint(&checkpoint)?;
                saved = Instant::now();
            }
        }
        let model = trainer.model()?;
        export::replace(folder, |stage| Ok(model.save(stage)?))?;
        progress.note(format_args!("saved to {}", folder.display()));
        // A short run wrote none.
        let _ = fs::remove_file(checkpoint);
        Ok(())
    }
}

impl fmt::Display for LanguageReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Metrics { perplexity, top1, top5, mrr, tokens, .. } = self.metrics;
        let kind = if self.architecture == Arch::Hssm { "HSSM" } else { "polynomial attention" };
        let form = if self.he_ready { "HE-ready" } else { "unconstrained" };
        writeln!(f, "model       {form} {kind}, {} parameters", self.parameters)?;
        writeln!(f, "scored      {tokens} tokens, from a vocabulary of {}", self.vocabulary)?;
        writeln!(f, "perplexity  {perplexity:.2}")?;
        write!(f, "ranks       top-1 {top1:.4}, top-5 {top5:.4}, MRR {mrr:.4}")
    }
}
