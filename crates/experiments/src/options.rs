use std::path::PathBuf;

use clap::{Args, ValueEnum, value_parser};
use hssm_infer::Engine;

#[derive(ValueEnum, Clone, Copy, PartialEq)]
pub enum Profile {
    /// The smallest secure parameters, on the tuned path
    Auto,
    /// Depth 8, a 50-bit scale, ring 32768 and OpenFHE's own calls
    Paper,
}

#[derive(Args, Clone)]
pub struct Options {
    #[command(flatten)]
    pub engine: Engine,

    /// [default: paper for smoke, cell, loop and level-trace on openfhe; else auto]
    #[arg(long)]
    pub profile: Option<Profile>,

    /// A small form on generated data, which shows that the experiment runs and nothing more
    #[arg(long)]
    pub quick: bool,

    /// The number of threads
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: u16,

    /// Skip a row if one of its runs is estimated to take longer
    #[arg(long, value_name = "SECONDS", default_value_t = 60.0)]
    pub budget: f64,

    /// Skip a row if its ciphertexts and keys would take more
    #[arg(long, value_name = "GB", default_value_t = 8.0)]
    pub memory: f64,

    /// Holds rotten-tomatoes/{train,validation}.tsv, sst2/{train,dev}.tsv and
    /// wikitext-2/wiki.valid.tokens [default: fetch them from Hugging Face], and for `accuracy`,
    /// `sensor` and `tasks` the files that docs/accuracy.md lists
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,

    /// For `accuracy` and `tasks`: just these data sets
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    pub only: Vec<String>,

    /// The word vectors of the paper's recipe
    #[arg(long, value_name = "FILE")]
    pub vectors: Option<PathBuf>,

    /// For `language`, an HE-ready model, and for `lifted`, a light one; give it again for more
    #[arg(long, value_name = "DIR")]
    pub model: Vec<PathBuf>,

    /// For `sensor`: the `infer` of another release, to time beside this one
    #[arg(long, value_name = "PROGRAM")]
    pub against: Option<PathBuf>,

    /// For `load`: a running server of the built-in model [default: start one]
    #[arg(long, value_name = "URL")]
    pub server: Option<String>,

    /// For `peer`, `deep` and `bank`: a Python that has the packages of peer/requirements.txt
    #[arg(long, value_name = "PROGRAM", default_value = "python3")]
    pub python: PathBuf,

    /// Draw the experiment's plot, if it has one, as DIR/NAME.svg
    #[arg(long, value_name = "DIR")]
    pub plots: Option<PathBuf>,
}

impl Options {
    /// The full value, or the quick form's.
    pub fn pick<T>(&self, full: T, quick: T) -> T {
        if self.quick { quick } else { full }
    }

    pub fn repeats(&self) -> usize {
        self.pick(5, 2)
    }

    /// The flags that hand the backend to `infer`.
    pub fn engine_flags(&self) -> Vec<String> {
        let Engine { backend, kernel, device, .. } = self.engine.clone();
        let flags =
            [("backend", Some(backend.name().into())), ("kernel", kernel), ("device", device)];
        flags.into_iter().filter_map(|(name, value)| Some(format!("--{name}={}", value?))).collect()
    }
}
