//! One layer of polynomial attention.

use super::affine::Affine;
use super::architecture::{Architecture, widen};
use super::check::{require, shape};
use super::tensors::{Reader, Writer};
use crate::scores::class_scores;
use crate::steps::Steps;
use crate::{Result, Sequence};

/// The steps that ask a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Queries {
    /// The last step alone.
    Final,
    /// Every step; their answers are averaged.
    All,
}

/// Polynomial attention: `final-attention` or `full-attention` in a model's file.
///
/// ```text
/// z        = query(x_t) · key(x_s)
/// κ        = (1 + z + z²/2) / μ                 in place of the exponential
/// r        = Σ_s κ - 1
/// answer_t = (1 - r + r²) Σ_s κ value(x_s)      in place of a division by 1 + r
/// ```
///
/// `output` reads the answer of the last step, or the mean answer of all steps.
///
/// Its tensors are the maps `attention.query`, `attention.key`, `attention.value` and `attention.output`,
/// and `attention.mean_denominator`, which is the one value `μ`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Attention {
    /// Q, with any scaling of the dot product folded in.
    pub query: Affine,
    /// K.
    pub key: Affine,
    /// V.
    pub value: Affine,
    /// The readout.
    pub output: Affine,
    /// μ: the mean of `Σ_s (1 + z + z²/2)` on the training data.
    pub mean_denominator: f64,
    /// Which steps ask.
    pub queries: Queries,
}

impl Attention {
    /// Gathers the parts of an attention layer; `maps` holds query, key, value and output.
    pub fn new(maps: [Affine; 4], mean_denominator: f64, queries: Queries) -> Self {
        let [query, key, value, output] = maps;
        Self { query, key, value, output, mean_denominator, queries }
    }

    pub(super) fn read(tensors: &mut Reader, queries: Queries) -> Result<Self> {
        let [query, key, value, output] = ["query", "key", "value", "output"]
            .map(|part| tensors.affine(&format!("attention.{part}")));
        let [mean] = tensors.array("attention.mean_denominator")?;
        Ok(Self::new([query?, key?, value?, output?], mean, queries))
    }

    /// How many of the last steps ask a query, out of so many.
    pub(crate) fn asking(&self, steps: usize) -> usize {
        if self.queries == Queries::Final { 1 } else { steps }
    }

    fn forward(&self, steps: &[Vec<f64>]) -> Vec<f64> {
        let keys: Vec<Vec<f64>> = steps.iter().map(|x| self.key.apply(x)).collect();
        let values: Vec<Vec<f64>> = steps.iter().map(|x| self.value.apply(x)).collect();
        let asking = &steps[steps.len() - self.asking(steps.len())..];
        let mut mean = vec![0.0; self.value.outputs()];
        for x in asking {
            let query = self.query.apply(x);
            let kernel = |key: &Vec<f64>| {
                let z: f64 = query.iter().zip(key).map(|(q, k)| q * k).sum();
                (1.0 + z + z * z / 2.0) / self.mean_denominator
            };
            let kernels: Vec<f64> = keys.iter().map(kernel).collect();
            let r = kernels.iter().sum::<f64>() - 1.0;
            let share = (1.0 - r + r * r) / asking.len() as f64;
            for (kernel, value) in kernels.iter().zip(&values) {
                mean.iter_mut().zip(value).for_each(|(sum, v)| *sum += share * kernel * v);
            }
        }
        self.output.apply(&mean)
    }
}

impl Architecture for Attention {
    fn name(&self) -> &'static str {
        match self.queries {
            Queries::Final => "final-attention",
            Queries::All => "full-attention",
        }
    }

    fn width(&self) -> usize {
        self.query.inputs()
    }

    fn outputs(&self) -> usize {
        self.output.outputs()
    }

    fn lanes(&self) -> usize {
        self.query.outputs().max(self.width())
    }

    fn check(&self, steps: Steps) -> Result<()> {
        let Self { query, key, value, output, mean_denominator, .. } = self;
        require(steps != Steps::Any, || "attention needs a fixed number of steps".into())?;
        require(*mean_denominator > 0.0, || {
            format!("the mean denominator is {mean_denominator}, not positive")
        })?;
        shape(key, "attention.key", query.outputs(), query.inputs())?;
        shape(value, "attention.value", value.outputs(), query.inputs())?;
        shape(output, "attention.output", output.outputs(), value.outputs())
    }

    fn write(&self, tensors: &mut Writer) {
        tensors.affine("attention.query", &self.query);
        tensors.affine("attention.key", &self.key);
        tensors.affine("attention.value", &self.value);
        tensors.affine("attention.output", &self.output);
        tensors.vector("attention.mean_denominator", &[self.mean_denominator]);
    }

    fn scores(&self, _: Steps, sequence: &Sequence) -> Result<Vec<f64>> {
        Ok(class_scores(self.forward(&sequence.steps().map(widen).collect::<Vec<_>>())))
    }
}
