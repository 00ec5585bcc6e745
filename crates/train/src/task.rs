//! Labelled examples as a frozen client sees them.

use hssm_core::Sequence;
use hssm_features::lookup::Terms;
use hssm_features::{Encoder, Example};

use crate::inputs::look_up;
use crate::{Progress, Result};

pub(crate) struct Task<'a> {
    pub encoder: Encoder,
    /// Of each example.
    pub classes: &'a [usize],
    terms: Vec<Terms>,
}

impl<'a> Task<'a> {
    pub fn new(
        encoder: Encoder,
        examples: &[Example],
        classes: &'a [usize],
        progress: &Progress,
    ) -> Result<Self> {
        let terms = look_up(encoder.lookup(), examples, progress)?;
        Ok(Self { encoder, classes, terms })
    }

    /// The rows of a readout: two classes share one.
    pub fn outputs(&self) -> usize {
        match self.encoder.labels().len() {
            2 => 1,
            classes => classes,
        }
    }

    pub fn is_text(&self) -> bool {
        self.encoder.channels().is_none()
    }

    pub fn steps(&self, example: usize) -> usize {
        self.terms[example].steps
    }

    pub fn features(&self, example: usize) -> Result<Sequence> {
        Ok(self.encoder.sum(&self.terms[example])?)
    }
}

/// The place of the highest score; the first, if several tie.
pub(crate) fn best(scores: &[f64]) -> usize {
    (0..scores.len()).fold(0, |best, at| if scores[at] > scores[best] { at } else { best })
}
