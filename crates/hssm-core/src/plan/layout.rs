//! Where each value of a request lies in the slots, and each score in a reply.

use rayon::prelude::*;
use serde::Serialize;

use super::contract::MAX_STEPS;
use super::{Contract, Form, Schedule};
use crate::backend::Cipher;
use crate::model::{Steps, class_scores};
use crate::{Error, Result, Sequence};

/// How the examples of a request lie in ciphertexts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Shape {
    /// The examples in all batches.
    pub examples: usize,
    /// The values of one example that share a ciphertext.
    pub lanes: usize,
    /// The steps of every example; shorter ones start with zero steps.
    pub steps: usize,
}

#[doc(hidden)]
impl Contract {
    /// The cheapest layout for these inputs, which it checks against the model.
    pub fn shape(&self, sequences: &[Sequence]) -> Result<Shape> {
        for (index, sequence) in sequences.iter().enumerate() {
            self.steps.check(self.width, sequence).map_err(|error| match error {
                Error::Input(cause) if sequences.len() > 1 => {
                    Error::Input(format!("example {}: {cause}", index + 1))
                }
                other => other,
            })?;
        }
        // Padding would put zero steps into the middle of a stream.
        let padded =
            |sequence: &Sequence| sequence.is_empty() || sequence.len() != sequences[0].len();
        if (self.schedule == Schedule::Stream || self.language) && sequences.iter().any(padded) {
            return Err(Error::Input(
                "streams that share a state must each take the same number of steps, at least one"
                    .into(),
            ));
        }
        self.shape_for(sequences.len(), sequences.iter().map(Sequence::len).max().unwrap_or(0))
    }

    /// The cheapest layout for this many examples, the longest having `longest` steps.
    pub fn shape_for(&self, examples: usize, longest: usize) -> Result<Shape> {
        let steps = match (self.steps, self.horizon) {
            (Steps::Fixed(steps), _) => steps,
            // Rounding up lets a server reuse its encoded weights.
            (_, Some(horizon)) => {
                longest.next_multiple_of((longest.next_power_of_two() / 8).max(1)).clamp(1, horizon)
            }
            _ => longest.max(1),
        };
        let shapes = self.layouts.iter().map(|&lanes| Shape { examples, lanes, steps });
        // A stream has one state, so its examples must share one batch.
        let fitting =
            shapes.filter(|&shape| self.schedule != Schedule::Stream || self.batches(shape) <= 1);
        let shape =
            fitting.min_by(|a, b| self.work(*a).total_cmp(&self.work(*b))).ok_or_else(|| {
                let most = self.capacity(self.layouts[self.layouts.len() - 1]);
                Error::Input(format!("{examples} streams don't fit one state, which holds {most}"))
            })?;
        self.check_shape(shape).map(|()| shape)
    }

    /// The examples in one batch.
    pub fn capacity(&self, lanes: usize) -> usize {
        if self.schedule == Schedule::Paper { 1 } else { self.parameters.slots() / lanes }
    }

    /// The number of batches.
    pub fn batches(&self, shape: Shape) -> usize {
        shape.examples.div_ceil(self.capacity(shape.lanes))
    }

    /// The input ciphertexts of one batch.
    pub fn inputs(&self, shape: Shape) -> usize {
        if self.language && self.form != Form::Stepwise {
            return 2;
        }
        (shape.steps * self.stride(shape.lanes)).div_ceil(shape.lanes)
    }

    /// The ciphertexts that answer one batch.
    pub fn outputs(&self) -> usize {
        if self.language { 1 } else { self.outputs }
    }

    /// The values of input ciphertext `index` of a batch, as [`crate::backend::Cipher::encrypt`] takes them.
    pub fn pack(&self, shape: Shape, batch: &[Sequence], index: usize) -> Vec<f64> {
        let mut values = Vec::with_capacity(shape.lanes * batch.len());
        for lane in 0..shape.lanes {
            let (step, feature) = self.place(shape, index, lane);
            values.extend(batch.iter().map(|sequence| {
                let own = (step + sequence.len())
                    .checked_sub(shape.steps)
                    .filter(|_| feature < self.width);
                own.and_then(|own| sequence.values().get(own * self.width + feature))
                    .map_or(0.0, |&x| f64::from(x))
            }));
        }
        values
    }

    /// The scores of the first `examples` of a batch of `lanes` lanes, from its outputs at `scale`.
    pub fn decrypt<C: Cipher<Ciphertext: Sync>>(
        &self,
        cipher: &C,
        outputs: &[C::Ciphertext],
        (lanes, scale): (usize, f64),
        examples: usize,
    ) -> Result<Vec<Vec<f64>>> {
        let summed = if self.language { 1 } else { lanes };
        let decrypted = outputs.par_iter().map(|output| cipher.decrypt(output, summed, scale));
        let outputs: Vec<Vec<f64>> = decrypted.collect::<Result<_>>()?;
        let scores = |at: usize| match &outputs[..] {
            [slots] if self.language => slots[at..]
                .iter()
                .step_by(slots.len() / lanes)
                .take(self.outputs)
                .copied()
                .collect(),
            _ => class_scores(outputs.iter().map(|output| output[at]).collect()),
        };
        Ok((0..examples).map(scores).collect())
    }

    /// The step and feature in a lane of input `index`. A feature past the width stands for zero.
    fn place(&self, shape: Shape, index: usize, lane: usize) -> (usize, usize) {
        if !self.language {
            let (at, stride) = (index * shape.lanes + lane, self.stride(shape.lanes));
            return (at / stride, at % stride);
        }
        let run = shape.lanes / self.width;
        let age = if index == 0 { lane % run } else { 0 };
        match shape.steps.checked_sub(age + 1) {
            _ if self.form == Form::Stepwise => (index, lane / run),
            Some(step) => (step, lane / run),
            None => (0, self.width),
        }
    }

    pub(crate) fn check_shape(&self, shape: Shape) -> Result<()> {
        let Shape { examples, lanes, steps } = shape;
        let allowed = match self.steps {
            Steps::Fixed(fixed) => fixed..=fixed,
            _ => 1..=self.horizon.unwrap_or(MAX_STEPS),
        };
        if examples == 0 {
            Err(Error::Input("there is no example".into()))
        } else if !allowed.contains(&steps) {
            Err(Error::Input(format!(
                "{steps} steps, where the plan takes {} to {}",
                allowed.start(),
                allowed.end()
            )))
        } else if !self.layouts.contains(&lanes) {
            Err(Error::Input(format!("{lanes} lanes, where the plan offers {:?}", self.layouts)))
        } else {
            Ok(())
        }
    }

    /// The lanes from one step to the next: only the folded circuit lays steps end to end.
    fn stride(&self, lanes: usize) -> usize {
        if self.form == Form::Folded { self.width } else { self.width.next_multiple_of(lanes) }
    }

    /// A guess at the time, in encryptions of one ciphertext. With one lane no weight needs encoding
    /// and nothing rotates, but few examples leave most slots empty.
    fn work(&self, shape: Shape) -> f64 {
        let [batches, inputs, outputs] =
            [self.batches(shape), self.inputs(shape), self.outputs].map(|n| n as f64);
        if self.form == Form::Folded {
            batches * (inputs + 4.0 * outputs)
                + if shape.lanes > 1 { inputs * outputs } else { 0.0 }
        } else {
            batches * (1.0 + f64::from(shape.lanes.ilog2()) / 2.0) / shape.lanes as f64
        }
    }
}
