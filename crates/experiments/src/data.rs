//! The two sentiment data sets, and models of the paper's recipe on them.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use hssm_features::{Dataset, Example, ReadOptions, hub};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use tempfile::TempDir;

use crate::{Options, programs};

pub struct Corpus {
    pub name: &'static str,
    pub train: PathBuf,
    pub validation: PathBuf,
    pub vectors: Option<PathBuf>,
    /// For what an experiment makes of it.
    pub scratch: TempDir,
}

impl Corpus {
    /// Rotten Tomatoes and SST-2, or one generated set for a quick form.
    pub fn all(options: &Options) -> Result<Vec<Self>> {
        if options.quick {
            return Ok(vec![Self::generated()?]);
        }
        Ok(vec![Self::open(options, "rotten-tomatoes", "validation.tsv")?, Self::sst2(options)?])
    }

    /// SST-2, or the generated set for a quick form.
    pub fn sst2(options: &Options) -> Result<Self> {
        if options.quick { Self::generated() } else { Self::open(options, "sst2", "dev.tsv") }
    }

    fn open(options: &Options, name: &'static str, held_out: &str) -> Result<Self> {
        let (train, validation) = match &options.data {
            Some(data) => (data.join(name).join("train.tsv"), data.join(name).join(held_out)),
            None => hub::dataset(name)?,
        };
        let vectors = options.vectors.clone();
        Ok(Self { name, train, validation, vectors, scratch: TempDir::new()? })
    }

    /// Trains by the paper's recipe with some more flags, and gives the model's folder.
    pub fn paper_model(&self, flags: &[&str]) -> Result<PathBuf> {
        let vectors = self.vectors.as_ref().context("the paper's recipe needs --vectors FILE")?;
        let (folder, mut train) = (self.scratch.path().join("model"), programs::sibling("train")?);
        train.args(["--json", "--recipe=paper", "--embeddings"]).arg(vectors).args(flags);
        programs::run(train.arg("--data").arg(&self.train).arg("--out").arg(&folder))?;
        Ok(folder)
    }

    /// Writes `count` training texts with no labels, going round if need be.
    pub fn texts_file(&self, count: usize) -> Result<PathBuf> {
        let (path, texts) =
            (self.scratch.path().join(format!("{count}.jsonl")), read(&self.train)?);
        let lines = texts
            .iter()
            .cycle()
            .take(count)
            .map(|(text, _)| format!("{}\n", serde_json::json!({ "text": text })));
        fs::write(&path, lines.collect::<String>())?;
        Ok(path)
    }

    /// Words from `w0` to `w19`, of which a class favours its own half.
    fn generated() -> Result<Self> {
        let (scratch, mut rng) = (TempDir::new()?, StdRng::seed_from_u64(1));
        let [train, validation, vectors] =
            ["train.tsv", "validation.tsv", "words.vec"].map(|name| scratch.path().join(name));
        for (path, count) in [(&train, 400), (&validation, 24)] {
            let line = |at: usize| {
                let words = (0..8).map(|_| format!("w{} ", rng.random_range(0..14) + at % 2 * 6));
                format!("{}\t{}\n", words.collect::<String>().trim(), at % 2)
            };
            fs::write(
                path,
                "text\tlabel\n".to_owned() + &(0..count).map(line).collect::<String>(),
            )?;
        }
        let vector =
            |word: u8| format!("w{word} {} {}\n", f32::from(word) / 10.0, rng.random::<f32>());
        fs::write(&vectors, (0..20).map(vector).collect::<String>())?;
        Ok(Self { name: "generated", train, validation, vectors: Some(vectors), scratch })
    }
}

/// Each text with its label.
pub fn read(path: &Path) -> Result<Vec<(String, String)>> {
    let Dataset { examples, labels, .. } =
        hssm_features::read_labelled(path, &ReadOptions::default())?;
    Ok(examples
        .iter()
        .filter_map(Example::text)
        .map(String::from)
        .zip(labels.unwrap_or_default())
        .collect())
}
