//! The front end of a classifier or a language model: `encoder.json` and `table.safetensors`.
//!
//! An input takes the place of one file of a stored model, so that the others still fit it.

use std::fs;

use anyhow::Result;
use hssm_features::{Dataset, Encoder, Example, Samples, TokenTable};

use crate::stored;
use crate::target::{Target, pick, seed};

/// The third file is a tokenizer, which another crate reads.
const REPLACED: [&str; 2] = ["encoder.json", "table.safetensors"];
const TEXT: &str = "one two, a good café";
/// The lengths that the stored models were trained on, and one below and above those.
const SAMPLES: [usize; 4] = [1, 4, 12, 40];

/// The name and content of each file of a front end.
type Files = Vec<(&'static str, Vec<u8>)>;

pub struct Encoders(Vec<Files>);

impl Encoders {
    pub fn new() -> Result<Self> {
        let files = |model: std::path::PathBuf| {
            let read = |&name| Some((name, fs::read(model.join("client").join(name)).ok()?));
            Encoder::FILES.iter().filter_map(read).collect()
        };
        Ok(Self(stored::models()?.into_iter().map(files).collect()))
    }
}

impl Target for Encoders {
    fn seeds(&self) -> Result<Vec<Vec<u8>>> {
        let mut seeds = Vec::new();
        for (model, files) in self.0.iter().enumerate() {
            for (file, name) in REPLACED.into_iter().enumerate() {
                let content = find(files, name).map(stored::compact);
                seeds.extend(content.map(|content| seed(&[model, file], &content)));
            }
        }
        Ok(seeds)
    }

    fn read(&self, data: &[u8]) -> Result<()> {
        let (files, data) = pick(&self.0, data)?;
        let (&replaced, content) = pick(&REPLACED, data)?;
        let read =
            |name: &str| if name == replaced { Some(content.into()) } else { find(files, name) };

        if read("encoder.json").is_some_and(|settings| TokenTable::is_described_by(&settings)) {
            complete(&TokenTable::from_files(read)?)
        } else {
            classify(&Encoder::from_files(read)?)
        }
    }
}

fn find(files: &Files, wanted: &str) -> Option<Vec<u8>> {
    files.iter().find(|(name, _)| *name == wanted).map(|(_, content)| content.clone())
}

fn complete(table: &TokenTable) -> Result<()> {
    table.steps(&table.vocabulary().begin(TEXT)?)?;
    table.logits(&vec![0.5; table.model_shape().1])?;
    table.error_gain();
    Ok(())
}

fn classify(encoder: &Encoder) -> Result<()> {
    let scores = vec![0.5; encoder.labels().len()];
    encoder.value(&scores);
    encoder.labels_of(&scores);

    let examples = match encoder.channels() {
        None => vec![Example::from(TEXT)],
        Some(width) => {
            let wave = |count: usize| (0..count).map(|at| 9.0 * (at as f32).sin()).collect();
            let series = |steps: usize| Samples::new(width, wave(steps * width)).map(Example::from);
            SAMPLES.into_iter().map(series).collect::<Result<_, _>>()?
        }
    };
    for example in &examples {
        _ = encoder.encode_steps(example);
        _ = encoder.encode(example);
    }
    encoder.warnings(&Dataset::new(examples, None));
    Ok(())
}
