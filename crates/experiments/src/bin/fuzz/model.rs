//! Weights in safetensors: a server's model, and the token table that `train` starts from.

use anyhow::Result;
use clap::{Args, Command, FromArgMatches};
use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;
use hssm_core::{Model, Sequence};
use hssm_features::{Dataset, Example};
use hssm_train::{Options, Progress};

use crate::stored;
use crate::target::{Scratch, Target, pick, seed};

/// A longer input would visit no more code.
const MOST_STEPS: usize = 64;

const TOKENIZER: &str = r#"{"pre_tokenizer": {"type": "Whitespace"}, "added_tokens": [],
    "model": {"type": "WordLevel", "unk_token": "?", "vocab": {"?": 0, "good": 1, "bad": 2}}}"#;

/// A model2vec table of two shared rows, and the row and the weight of each of three tokens.
const MODEL2VEC: &str = concat!(
    r#"{"embeddings":{"dtype":"I8","shape":[2,2],"data_offsets":[0,4]},"#,
    r#""mapping":{"dtype":"I32","shape":[3],"data_offsets":[4,16]},"#,
    r#""weights":{"dtype":"F16","shape":[3],"data_offsets":[16,22]}}"#
);
const MODEL2VEC_VALUES: &[u8] = b"\x09\xfe\xf9\x03\0\0\0\0\x01\0\0\0\0\0\0\0\0\x3c\0\x38\0\x3c";

type Reader = fn(&Weights, &[u8]) -> Result<()>;
const READERS: [Reader; 2] = [Weights::score, Weights::fit];

pub struct Weights {
    /// The folder that `--embeddings` names.
    embeddings: Scratch,
    options: Options,
    data: Dataset,
}

impl Weights {
    pub fn new() -> Result<Self> {
        let embeddings = Scratch::new()?;
        embeddings.file("tokenizer.json", TOKENIZER.as_bytes())?;
        let source = format!("--embeddings={}", embeddings.folder().display());
        let flags = ["train", "--recipe=paper", "--width=2", &source];
        let flags = Options::augment_args(Command::new("train")).try_get_matches_from(flags)?;

        let words = ["good", "bad"].repeat(4);
        let texts = words.iter().map(|&word| Example::from(word)).collect();
        let data = Dataset::new(texts, Some(words.into_iter().map(String::from).collect()));
        Ok(Self { embeddings, options: Options::from_arg_matches(&flags)?, data })
    }

    fn score(&self, file: &[u8]) -> Result<()> {
        let model = Model::from_bytes(file)?;
        let steps = model.steps().fixed().map_or(2, |steps| steps.min(MOST_STEPS));
        model.scores(&Sequence::new(model.width(), vec![0.5; steps * model.width()])?)?;
        Ok(())
    }

    fn fit(&self, file: &[u8]) -> Result<()> {
        self.embeddings.file("model.safetensors", file)?;
        hssm_train::fit(&self.options, &self.data, &Progress::silent())?;
        Ok(())
    }
}

impl Target for Weights {
    fn seeds(&self) -> Result<Vec<Vec<u8>>> {
        let mut samples = Samples::new(1);
        let mut models = Vec::from_iter(samples.models()?.into_iter().map(|(_, model)| model));
        models.extend([samples.language(Steps::Any)?, samples.language(Steps::Fixed(3))?]);
        models.push(samples.language_stack(3, 4)?);

        let mut files = stored::of_each_model(Model::FILE)?;
        for model in models {
            files.push(model.to_bytes()?);
        }
        let length = (MODEL2VEC.len() as u64).to_le_bytes();
        let table = seed(&[1], &[&length, MODEL2VEC.as_bytes(), MODEL2VEC_VALUES].concat());
        Ok(files.iter().map(|file| seed(&[0], file)).chain([table]).collect())
    }

    fn read(&self, data: &[u8]) -> Result<()> {
        let (reader, file) = pick(&READERS, data)?;
        reader(self, file)
    }
}
