//! Labelled examples as a frozen client sees them.

use hssm_core::Sequence;
use hssm_features::lookup::Terms;
use hssm_features::{Encoder, Example};

use crate::inputs::look_up;
use crate::targets::Targets;
use crate::{Progress, Result};

pub(crate) struct Task<'a> {
    pub encoder: Encoder,
    pub targets: &'a Targets,
    pub mean_steps: usize,
    terms: Vec<Terms>,
}

impl<'a> Task<'a> {
    pub fn new(
        encoder: Encoder,
        examples: &[Example],
        targets: &'a Targets,
        progress: &Progress,
    ) -> Result<Self> {
        let terms = look_up(encoder.lookup(), examples, progress)?;
        let mean_steps = terms.iter().map(|terms| terms.steps).sum::<usize>() / terms.len().max(1);
        Ok(Self { encoder, targets, mean_steps, terms })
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
