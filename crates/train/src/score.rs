//! How well a fitted model does on labelled examples.

use hssm_features::grades::{LabelGrades, rmse};
use hssm_features::{Dataset, Example, Task as Goal};
use rayon::prelude::*;

use crate::labels::renamed;
use crate::targets::best;
use crate::{Fitted, Result};

pub(crate) struct Score {
    pub answers: Answers,
    /// The mean cross-entropy over the labels that the model has, or half the squared error in standard scores.
    pub loss: f64,
}

/// The truth and the model's answer, for each example.
pub(crate) enum Answers {
    /// A class is a set of one.
    Labels(Vec<[Vec<String>; 2]>),
    Values(Vec<(f64, f64)>),
}

impl Score {
    pub fn grades(&self) -> Option<LabelGrades> {
        let Answers::Labels(pairs) = &self.answers else { return None };
        Some(LabelGrades::new(
            pairs.iter().map(|[actual, predicted]| (&actual[..], &predicted[..])),
        ))
    }

    pub fn rmse(&self) -> Option<f64> {
        if let Answers::Values(pairs) = &self.answers {
            Some(rmse(pairs.iter().copied()))
        } else {
            None
        }
    }
}

/// The labels of each example, under their names in the model. A regression has none.
pub(crate) fn label_sets(data: &Dataset, renamings: &[(String, String)]) -> Vec<Vec<String>> {
    let classes = data.labels.iter().flatten().map(std::slice::from_ref);
    let set = |labels: &[String]| {
        let mut names =
            Vec::from_iter(labels.iter().map(|label| renamed(label, renamings).to_string()));
        names.sort_unstable();
        names.dedup();
        names
    };
    classes.chain(data.label_sets.iter().flatten().map(Vec::as_slice)).map(set).collect()
}

impl Fitted {
    /// Scores the exported halves, so this is what `infer` gives.
    pub(crate) fn score(&self, data: &Dataset, renamings: &[(String, String)]) -> Result<Score> {
        let scores = |example: &Example| Ok(self.model.scores(&self.encoder.encode(example)?)?);
        let scores = data.examples.par_iter().map(scores).collect::<Result<Vec<_>>>()?;

        if let Some(values) = &data.values {
            let pairs = Vec::from_iter(
                values
                    .iter()
                    .zip(&scores)
                    .map(|(&value, scores)| (value, self.encoder.value(scores))),
            );
            let spread = self.encoder.memory().scale.unwrap_or_default().spread;
            let loss = (rmse(pairs.iter().copied()) / spread).powi(2) / 2.0;
            return Ok(Score { answers: Answers::Values(pairs), loss });
        }

        let (mut pairs, mut losses) = (Vec::new(), Vec::new());
        for (actual, scores) in label_sets(data, renamings).into_iter().zip(&scores) {
            let (predicted, loss) = match self.encoder.task() {
                Goal::MultiLabel => {
                    (self.encoder.labels_of(scores), Some(self.loss_of_labels(&actual, scores)))
                }
                _ => (
                    vec![self.encoder.labels()[best(scores)].clone()],
                    self.loss_of_class(&actual[0], scores),
                ),
            };
            pairs.push([actual, predicted]);
            losses.extend(loss);
        }
        Ok(Score {
            answers: Answers::Labels(pairs),
            loss: losses.iter().sum::<f64>() / losses.len().max(1) as f64,
        })
    }

    fn loss_of_class(&self, actual: &str, scores: &[f64]) -> Option<f64> {
        let class = self.encoder.labels().iter().position(|name| name == actual)?;
        let top = scores[best(scores)];
        Some(scores.iter().map(|score| (score - top).exp()).sum::<f64>().ln() + top - scores[class])
    }

    fn loss_of_labels(&self, actual: &[String], scores: &[f64]) -> f64 {
        let against =
            |(label, &score): (&String, &f64)| if actual.contains(label) { -score } else { score };
        let softplus = |x: f64| x.max(0.0) + (-x.abs()).exp().ln_1p();
        self.encoder.labels().iter().zip(scores).map(against).map(softplus).sum()
    }
}
