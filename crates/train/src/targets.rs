//! What a model learns to give for each example, and how much each example counts.
//!
//! | task | answer | loss of gradient descent |
//! | --- | --- | --- |
//! | classify | the label with the highest score | cross-entropy |
//! | regress | one score, which the client turns back into the data's units | squared error |
//! | multi-label | the labels with a score above zero | a logistic loss for each |
//!
//! By default a rare class is weighed up until it counts a quarter as much as the largest. An example
//! with several labels counts as its rarest does.

use burn::tensor::Tensor;
use burn::tensor::activation::log_sigmoid;
use hssm_features::{Dataset, Scale, Task as Goal};

use crate::batches::cross_entropy;
use crate::labels::Classes;
use crate::tensors::matrix_like;
use crate::{ClassWeights, Error, Options, Result};

/// A class is rare if the largest has more than so many times its examples.
pub(crate) const RARE: usize = 10;
/// By default, each class counts at least this share of the largest.
const LEAST_SHARE: f32 = 0.25;

pub(crate) struct Targets {
    /// The labels in the order of the scores, or the name of a regression's value.
    pub names: Vec<String>,
    /// The class of each example. Of several labels it is the rarest, and a regression has only one.
    pub classes: Vec<usize>,
    /// How much each example counts. Their mean is 1.
    pub weights: Vec<f32>,
    answers: Answers,
}

enum Answers {
    Classes,
    /// The standard score of each value.
    Values(Vec<f32>, Scale),
    /// The labels of each example.
    Sets(Vec<Vec<usize>>),
}

impl Targets {
    pub fn new(data: &Dataset, options: &Options) -> Result<Self> {
        let count = data.examples.len();
        let lengths = [data.values.as_ref().map(Vec::len), data.label_sets.as_ref().map(Vec::len)];
        let is_labelled =
            lengths.into_iter().flatten().next().or(data.labels.as_ref().map(Vec::len))
                == Some(count);
        if !is_labelled {
            return Err(Error::Data("each example needs one label".into()));
        }

        let (names, classes, answers) = match (&data.values, &data.label_sets) {
            (Some(values), _) => (vec![value_name(data)], vec![0; count], standardised(values)?),
            (_, Some(sets)) => label_sets(sets, options)?,
            _ => {
                let classes = Classes::new(data.labels.iter().flatten(), &options.label_names)?;
                (classes.names, classes.of_label, Answers::Classes)
            }
        };
        Ok(Self { weights: weights(&classes, options.class_weights), names, classes, answers })
    }

    pub fn len(&self) -> usize {
        self.classes.len()
    }

    pub fn goal(&self) -> Goal {
        match self.answers {
            Answers::Classes => Goal::Classify,
            Answers::Values(..) => Goal::Regress,
            Answers::Sets(_) => Goal::MultiLabel,
        }
    }

    /// Of a regression.
    pub fn scale(&self) -> Option<Scale> {
        if let Answers::Values(_, scale) = self.answers { Some(scale) } else { None }
    }

    /// The labels of an example.
    pub fn labels(&self, at: usize) -> &[usize] {
        if let Answers::Sets(sets) = &self.answers { &sets[at] } else { &self.classes[at..=at] }
    }

    /// A class for each example, by which words can be judged. A value is above the mean or not.
    pub fn strata(&self) -> Vec<usize> {
        match &self.answers {
            Answers::Values(scores, _) => {
                scores.iter().map(|&score| usize::from(score > 0.0)).collect()
            }
            _ => self.classes.clone(),
        }
    }

    /// The rows of a readout: two classes share one.
    pub fn outputs(&self) -> usize {
        match (&self.answers, self.names.len()) {
            (Answers::Classes, 2) => 1,
            (_, names) => names,
        }
    }

    /// What the readout should give for an example: its standard score, or 1 and -1 for the labels
    /// that it has and lacks.
    pub fn row(&self, at: usize) -> Vec<f32> {
        let signs = |has: &dyn Fn(usize) -> bool| {
            let labels = self.names.len() - self.outputs()..self.names.len();
            labels.map(|label| if has(label) { 1.0 } else { -1.0 }).collect()
        };
        match &self.answers {
            Answers::Classes => signs(&|label| label == self.classes[at]),
            Answers::Values(scores, _) => vec![scores[at]],
            Answers::Sets(sets) => signs(&|label| sets[at].contains(&label)),
        }
    }

    /// How wrong a model's or a readout's scores are: 0 or 1 for a class, the share of wrong labels,
    /// or the square of a value's error in standard scores.
    pub fn error(&self, at: usize, scores: &[f64]) -> f64 {
        let scores = &scores[scores.len() - self.outputs()..];
        let pairs =
            scores.iter().zip(self.row(at)).map(|(&score, wanted)| (score, f64::from(wanted)));
        match self.answers {
            Answers::Values(..) => pairs.map(|(score, wanted)| (score - wanted).powi(2)).sum(),
            Answers::Classes if scores.len() > 1 => f64::from(best(scores) != self.classes[at]),
            _ => {
                pairs.filter(|&(score, wanted)| (score > 0.0) != (wanted > 0.0)).count() as f64
                    / scores.len() as f64
            }
        }
    }

    /// The loss of a batch's scores, summed over some examples, each times a factor and its weight.
    pub fn loss(
        &self,
        scores: Tensor<2>,
        examples: impl Iterator<Item = (usize, f32)>,
    ) -> Tensor<1> {
        let (members, weights): (Vec<usize>, Vec<f32>) =
            examples.map(|(at, factor)| (at, factor * self.weights[at])).unzip();
        if self.goal() == Goal::Classify {
            return cross_entropy(scores, members.iter().map(|&at| self.classes[at]).zip(weights));
        }
        let wanted = matrix_like(
            &scores,
            members.iter().flat_map(|&at| self.row(at)).collect(),
            members.len(),
        );
        let weights = matrix_like(&scores, weights, members.len());
        let losses = match self.goal() {
            // One output comes after its negative.
            Goal::Regress => (scores.narrow(1, 1, 1) - wanted).square() / 2.0,
            _ => log_sigmoid(scores * wanted).neg(),
        };
        (losses * weights).sum()
    }

    /// The best readout for a model that sees nothing, and its mean loss. An example counts by its
    /// weight times its one of the `factors`.
    pub fn chance(&self, factors: &[f32]) -> (Vec<f32>, f32) {
        let mut shares = vec![0.0_f32; self.names.len()];
        for (at, factor) in factors.iter().enumerate() {
            let share = factor * self.weights[at] / self.len() as f32;
            self.labels(at).iter().for_each(|&label| shares[label] += share);
        }
        let entropy = |share: f32| -share * share.ln();
        match self.goal() {
            Goal::Regress => (vec![0.0], 0.5),
            Goal::Classify => {
                let mean = shares.iter().map(|share| share.ln()).sum::<f32>() / shares.len() as f32;
                let prior =
                    shares[shares.len() - self.outputs()..].iter().map(|share| share.ln() - mean);
                (prior.collect(), shares.into_iter().map(entropy).sum())
            }
            _ => {
                // A label that every example has would get infinite odds.
                let shares = shares.into_iter().map(|share| share.min(0.99));
                let prior = shares.clone().map(|share| (share / (1.0 - share)).ln());
                (prior.collect(), shares.map(|share| entropy(share) + entropy(1.0 - share)).sum())
            }
        }
    }
}

/// The place of the highest score; the first, if several tie.
pub(crate) fn best(scores: &[f64]) -> usize {
    (0..scores.len()).fold(0, |best, at| if scores[at] > scores[best] { at } else { best })
}

fn value_name(data: &Dataset) -> String {
    let column = data.schema.labels.first().filter(|column| !column.name.is_empty());
    column.map_or("value".into(), |column| column.name.clone())
}

fn standardised(values: &[f64]) -> Result<Answers> {
    let mean = |of: &dyn Fn(f64) -> f64| {
        values.iter().map(|&value| of(value)).sum::<f64>() / values.len() as f64
    };
    let centre = mean(&|value| value);
    let spread = mean(&|value| (value - centre).powi(2)).sqrt();
    if !spread.is_finite() || values.iter().all(|&value| value == values[0]) {
        let problem = "a regression needs finite targets that differ; if the wrong column was read, give --label-column";
        return Err(Error::Data(problem.into()));
    }
    let scores = values.iter().map(|value| ((value - centre) / spread) as f32).collect();
    Ok(Answers::Values(scores, Scale { centre, spread }))
}

/// The names of the labels, the rarest of each example, and all of each.
fn label_sets(
    sets: &[Vec<String>],
    options: &Options,
) -> Result<(Vec<String>, Vec<usize>, Answers)> {
    let Classes { names, of_label } = Classes::new(sets.iter().flatten(), &options.label_names)?;
    let counts = counts(&of_label);
    let mut numbers = of_label.into_iter();
    let sets =
        Vec::from_iter(sets.iter().map(|set| Vec::from_iter(numbers.by_ref().take(set.len()))));

    // Examples with no label are a class of their own.
    let rarest = |set: &Vec<usize>| {
        set.iter().copied().min_by_key(|&label| counts[label]).unwrap_or(names.len())
    };
    let classes = sets.iter().map(rarest).collect();
    Ok((names, classes, Answers::Sets(sets)))
}

fn counts(classes: &[usize]) -> Vec<usize> {
    let mut counts = vec![0; classes.iter().max().map_or(0, |last| last + 1)];
    classes.iter().for_each(|&class| counts[class] += 1);
    counts
}

fn weights(classes: &[usize], policy: ClassWeights) -> Vec<f32> {
    let least_share = match policy {
        ClassWeights::None => 0.0,
        ClassWeights::Rare => LEAST_SHARE,
        ClassWeights::Balanced => 1.0,
    };
    let counts = counts(classes);
    let least = least_share * counts.iter().copied().max().unwrap_or(0) as f32;
    let weight = |&class: &usize| (least / counts[class] as f32).max(1.0);
    let mean =
        classes.iter().map(|class| f64::from(weight(class))).sum::<f64>() / classes.len() as f64;
    classes.iter().map(|class| weight(class) / mean as f32).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rare_class_is_raised_to_a_share_of_the_largest() {
        let classes = [vec![0; 80], vec![1; 40], vec![2; 2]].concat();
        let ratios = |policy| {
            let weights = weights(&classes, policy);
            assert!((weights.iter().sum::<f32>() - 122.0).abs() < 1e-3);
            [80, 120].map(|at| (weights[at] / weights[0]).round())
        };
        let policies = [ClassWeights::None, ClassWeights::Rare, ClassWeights::Balanced];
        assert_eq!(policies.map(ratios), [[1.0, 1.0], [1.0, 10.0], [2.0, 40.0]]);
    }
}
