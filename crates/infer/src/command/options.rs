//! Flags that several commands share.

use std::path::PathBuf;

use anyhow::Result;
use clap::{ArgGroup, Args, ValueEnum};
use hssm_core::plan::{Contract, Contracts, Form};
use hssm_features::{Dataset, Encoder, ReadOptions, TableLayout};

use super::flags::{FIXED_LENGTH, Flags};
use super::print::tell;
use super::source::Source;
use crate::{BackendName, BundleHash, Error, Example, LanguageBundle, Package, Schedule};

#[derive(Args)]
pub(super) struct Model {
    /// The folder that `train` wrote, or builtin:sentiment [default: a small built-in sentiment model]
    #[arg(long, value_name = "DIR")]
    pub model: Option<PathBuf>,
}

impl Model {
    pub(super) fn source(&self) -> crate::Result<Source> {
        Source::new(self.model.as_deref())
    }

    pub(super) fn package(&self) -> crate::Result<Package> {
        self.source()?.package()
    }

    /// Every file that it has.
    pub(super) fn files(&self) -> Vec<PathBuf> {
        let names = [Encoder::FILES, &[Contracts::FILE, hssm_core::Model::FILE]].concat();
        let folders = self.model.iter().flat_map(|folder| [folder.clone(), folder.join("client")]);
        let paths = folders.flat_map(|folder| names.iter().map(move |name| folder.join(name)));
        paths.filter(|path| path.exists()).collect()
    }

    pub(super) fn bundle(&self) -> crate::Result<crate::Bundle> {
        self.source()?.bundle()
    }

    /// Fails unless its bundle has the hash of `--pin`, if that was given.
    pub(super) fn check_pin(&self, pin: Option<BundleHash>) -> crate::Result<()> {
        let Some(pin) = pin else { return Ok(()) };
        self.source()?.files()?.hash().check("the bundle of --model", pin)
    }

    pub(super) fn language_bundle(&self) -> crate::Result<LanguageBundle> {
        match self.source()? {
            Source::Folder(folder) => LanguageBundle::load(folder),
            built_in => built_in.files()?.parse_language(),
        }
    }

    /// The client's half, if it is that of a language model.
    pub(super) fn if_language(&self) -> crate::Result<Option<LanguageBundle>> {
        let is_language = self.model.as_deref().is_some_and(LanguageBundle::is_in);
        is_language.then(|| self.language_bundle()).transpose()
    }
}

#[derive(Args)]
#[command(group = ArgGroup::new("source").args(["text", "input"]).required(true))]
pub(super) struct Examples {
    /// A text to classify; give it again for more
    #[arg(long, value_name = "TEXT", num_args = 1..)]
    text: Vec<String>,

    /// A file or folder of examples, with or without labels; `-` is standard input
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,

    #[command(flatten)]
    reading: ReadOptions,
}

impl Examples {
    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.input.iter().chain(&self.reading.labels)
    }

    /// The one `--text` that a language model takes.
    pub(super) fn prompt(&self) -> crate::Result<&str> {
        match &self.text[..] {
            [prompt] => Ok(prompt),
            _ => Err(Error::Usage("a language model takes one prompt, as --text".into())),
        }
    }

    /// Also warns of what in them is unlike the model's training data.
    pub(super) fn read(&self, model: &Encoder) -> Result<Dataset> {
        self.read_as(&self.reading, model)
    }

    /// The next steps of streams. Each example feeds a stream of its own, so a recording stays whole.
    pub(super) fn read_for_streams(&self, model: &Encoder) -> Result<Dataset> {
        let mut reading = self.reading.clone();
        if model.schema().layout == Some(TableLayout::Long) {
            // Labels would cut it wherever they change.
            reading.label_column.get_or_insert("none".into());
        }
        self.read_as(&reading, &model.endless())
    }

    fn read_as(&self, reading: &ReadOptions, model: &Encoder) -> Result<Dataset> {
        let dataset = match &self.input {
            Some(path) => hssm_features::read_for(path, reading, model)?,
            None => Dataset::new(self.text.iter().cloned().map(Example::Text).collect(), None),
        };
        dataset.notes.iter().for_each(|note| tell("note", note));
        model.warnings(&dataset).iter().for_each(|warning| tell("warning", warning));
        Ok(dataset)
    }
}

#[derive(Args)]
pub(super) struct Pad {
    /// Send N steps of each example, so that its length stays hidden; a longer one keeps its last N
    ///
    /// A step is a token or a sample. Without this flag, a request shows the steps of its longest example.
    /// A shorter example starts with steps of zeros, which change no score. The plan may round N up to its
    /// next length, or down to the steps that still count. A model of fixed length needs no padding, and a
    /// stream takes none. N is at most 65536.
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 16))]
    pad: Option<u32>,
}

impl Pad {
    pub(super) fn get(&self) -> Option<usize> {
        self.pad.map(|steps| steps as usize)
    }

    /// Fails if the plan has a fixed number of steps, and that is another.
    pub(super) fn check(&self, contract: &Contract, flags: &Flags) -> crate::Result<()> {
        let is_other = contract.steps().fixed().is_some_and(|steps| Some(steps) != self.get());
        flags.check_if(is_other, FIXED_LENGTH)
    }

    /// Tells what came of it, when examples were given so many `steps` and some were `cut` for that.
    pub(super) fn tell(&self, steps: usize, cut: usize) {
        // Only with --server, which chooses the model. The flag still keeps a tokenizer's failure from it.
        if self.get().is_some_and(|pad| pad != steps) {
            tell(
                "note",
                &format!("this model takes {steps} steps of any input, whatever --pad says"),
            );
        }
        if cut > 0 {
            let examples =
                if cut == 1 { "1 example is".into() } else { format!("{cut} examples are") };
            tell(
                "note",
                &format!("{examples} longer than --pad, and cut to the last {steps} steps"),
            );
        }
    }
}

#[derive(ValueEnum, Clone, Copy, PartialEq)]
pub(super) enum Profile {
    /// The planner's choice
    Auto,
    /// The paper's parameters and unfolded schedule, one example at a time
    Paper,
}

/// The schedules that a flag can ask for by name.
#[derive(ValueEnum, Clone, Copy)]
enum Named {
    /// For one diagonal block: the server only weighs polynomials of the features
    Lifted,
    /// For one diagonal block: the paper's circuit, with gate and write multiplied under encryption
    Folded,
    /// Many steps in each ciphertext
    Packed,
    /// One step in each ciphertext, with a proved error
    Levelled,
}

#[derive(Args)]
pub(super) struct ScheduleFlag {
    /// The circuit and its keys [default: the fastest that the model and the backend offer]
    #[arg(long, value_name = "NAME")]
    schedule: Option<Named>,
}

impl ScheduleFlag {
    /// The schedule that it names: for requests, or for streams.
    pub(super) fn get(&self, for_streams: bool) -> crate::Result<Option<Schedule>> {
        let schedule = |named| match (named, for_streams) {
            (Named::Lifted, false) => Ok(Schedule::Lifted),
            (Named::Folded, false) => Ok(Schedule::Auto),
            (Named::Packed, false) => Ok(Schedule::Packed),
            (Named::Levelled, false) => Ok(Schedule::Levelled),
            (Named::Lifted, true) => Ok(Schedule::LiftedStream),
            (Named::Levelled, true) => Ok(Schedule::Stream),
            _ => Err(Error::Usage("a stream takes --schedule lifted or levelled".into())),
        };
        self.schedule.map(schedule).transpose()
    }

    /// Fails if it asks for the folded circuit, and the model or the backend has none; or if the
    /// model leaves no choice.
    pub(super) fn check(&self, contract: &Contract, backend: BackendName) -> crate::Result<()> {
        if self.schedule.is_some() && contract.schedule == Schedule::PackedStream {
            return Err(Error::Usage("this model has only one schedule; drop --schedule".into()));
        }
        let folds = contract.form == Form::Folded && backend.schedule() == Schedule::Auto;
        if matches!(self.schedule, Some(Named::Folded)) && !folds {
            let needs = "one diagonal block with public decays, and a backend on the CPU";
            return Err(Error::Usage(format!("--schedule folded takes {needs}")));
        }
        Ok(())
    }

    /// The schedule that this flag or `--profile` asks for, if either does.
    pub(super) fn or_profile(&self, profile: Profile) -> crate::Result<Option<Schedule>> {
        match profile {
            Profile::Paper => Ok(Some(Schedule::Paper)),
            Profile::Auto => self.get(false),
        }
    }
}
