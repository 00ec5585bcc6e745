//! Features whose length tells nothing of the examples.

use hssm_core::Sequence;
use hssm_features::Example;
use rayon::prelude::*;

use crate::bundle::{Bundle, of_example};
use crate::error::{Error, Result};

/// The features of some examples, and the steps that all of them are sent with.
#[derive(Debug)]
#[non_exhaustive]
pub struct Padded {
    /// None is longer than `steps`. Encryption puts zero steps before a shorter one, which change no score.
    pub sequences: Vec<Sequence>,
    /// The same for every request that they are split into.
    pub steps: usize,
    /// How many lost their first steps.
    pub cut: usize,
    /// Why the first example that has no features has none. Report it only when all has been sent: a
    /// tokenizer can be made to fail on one word, and a request that never came would show that word.
    pub failure: Option<Error>,
}

impl Bundle {
    /// The features of each example, for `pad` steps. With none, that is the steps of the longest, and an
    /// example with no features is an error at once. A model of fixed length always takes its own.
    #[doc(hidden)]
    pub fn encode_padded(&self, examples: &[Example], pad: Option<usize>) -> Result<Padded> {
        self.encode_part(examples, 0..examples.len(), pad)
    }

    /// As [`Self::encode_padded`], for a part of the examples. Errors count from the first of all.
    #[doc(hidden)]
    pub fn encode_part(
        &self,
        examples: &[Example],
        part: std::ops::Range<usize>,
        pad: Option<usize>,
    ) -> Result<Padded> {
        let (encoder, fixed) = (self.encoder(), self.contracts().all()[0].steps().fixed());
        let limit = pad.map(|pad| fixed.unwrap_or(pad));
        let encode = |at: usize| {
            let sequence =
                encoder.encode(&examples[at]).map_err(Error::from).and_then(|sequence| match fixed
                    .filter(|&steps| steps != sequence.len())
                {
                    Some(steps) => Err(wrong_length(steps, sequence.len())),
                    None => Ok(sequence),
                });
            let sequence = sequence.map_err(|cause| of_example(cause, at, examples.len()))?;
            Ok(match limit.filter(|&limit| sequence.len() > limit) {
                Some(limit) => (sequence.window(limit), true),
                None => (sequence, false),
            })
        };

        let mut padded = Padded { sequences: Vec::new(), steps: 0, cut: 0, failure: None };
        for encoded in part.into_par_iter().map(encode).collect::<Vec<Result<_>>>() {
            let (sequence, is_cut) = match encoded {
                Ok(encoded) => encoded,
                Err(failure) if pad.is_none() => return Err(failure),
                Err(failure) => {
                    padded.failure.get_or_insert(failure);
                    (Sequence::new(encoder.width(), Vec::new())?, false)
                }
            };
            padded.steps = padded.steps.max(sequence.len());
            padded.cut += usize::from(is_cut);
            padded.sequences.push(sequence);
        }
        Ok(Padded { steps: limit.unwrap_or(padded.steps), ..padded })
    }
}

fn wrong_length(steps: usize, found: usize) -> Error {
    let cause = format!("the model takes {steps} steps, and this input has {found}");
    hssm_core::Error::Input(cause).into()
}
