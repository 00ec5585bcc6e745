//! A run's whole state in one file. The order of the text follows from the seed and the step.

use std::path::Path;

use hssm_core::Fingerprint;
use serde::{Deserialize, Serialize};

use super::Trainer;
use crate::error::damaged;
use crate::matrix::Weights;
use crate::{Error, Options, Result, store};

const WHAT: &str = "checkpoint";

#[derive(Serialize, Deserialize)]
struct Metadata {
    version: u32,
    options: Options,
    text: String,
    done: usize,
    /// The fingerprint of the values.
    values: String,
}

impl Trainer {
    /// Writes all that [`Trainer::resume`] needs, atomically.
    pub fn checkpoint(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut all = self.moments.clone();
        all.extend(self.weights.clone());
        let metadata = Metadata {
            version: store::VERSION,
            options: self.options.clone(),
            text: self.text_fingerprint(),
            done: self.done,
            values: fingerprint(&all),
        };
        store::write(path.as_ref(), &metadata, &all)
    }

    /// Goes on from a checkpoint of the same options and text, just as the unbroken run would.
    /// One of release 0.1.0 goes on with the defaults that it began with.
    pub fn resume(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let (metadata, mut all): (Metadata, _) = store::read(path.as_ref(), WHAT)?;
        let options = self.options.resumed(&metadata.options).ok_or(Error::OtherRun("flags"))?;
        if metadata.text != self.text_fingerprint() {
            return Err(Error::OtherRun("text"));
        }
        let run = self.with_options(&options)?;
        if metadata.values != fingerprint(&all) || metadata.done > run.steps {
            return Err(damaged(WHAT, "its content has changed since it was written"));
        }
        let weights = store::take(&mut all, &run.shape, WHAT)?;
        *self = Self { weights, moments: all, done: metadata.done, ..run };
        Ok(())
    }

    fn text_fingerprint(&self) -> String {
        let bytes: Vec<u8> = self.stream.iter().flat_map(|token| token.to_le_bytes()).collect();
        Fingerprint::of(&bytes).to_string()
    }
}

fn fingerprint(all: &Weights) -> String {
    let mut bytes = Vec::new();
    for (name, matrix) in all {
        bytes.extend(format!("{name} {:?}", matrix.dims()).bytes());
        bytes.extend(matrix.values.iter().flat_map(|value| value.to_le_bytes()));
    }
    Fingerprint::of(&bytes).to_string()
}
