//! From scores to an answer.

use hssm_features::grades::figure;
use hssm_features::{Encoder, Task};
use serde::Serialize;

/// The answer for one example.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Prediction {
    /// The class with the highest score, spelled as in the training file. For a regression, the
    /// value as it is printed.
    pub label: String,
    /// What a regression predicts, in the units of its training data.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    /// The labels that a multi-label model gives: those whose scores are above zero.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub labels: Option<Vec<String>>,
    /// One for each label, in the model's order. A regression has just its value.
    pub scores: Vec<f64>,
    /// The softmax of the scores, at the label. With several labels, it is the probability of the least
    /// sure decision. A regression has none, and gives 0.
    #[serde(skip_serializing_if = "is_zero")]
    pub confidence: f64,
    /// Whether the two best scores are so close that errors within the bound could swap them, or
    /// with several labels, whether they could change one.
    pub too_close_to_call: bool,
    /// The planner's bound on the error of each score.
    #[serde(skip)]
    pub error_bound: f64,
}

impl Prediction {
    /// `scores` has one for each label, and each is within `error_bound` of the exact one.
    ///
    /// # Panics
    /// If the best score has no label.
    #[doc(hidden)]
    pub fn new(labels: &[String], scores: Vec<f64>, error_bound: f64) -> Self {
        let best = Self::best(&scores);
        let others = scores.iter().enumerate().filter(|&(at, _)| at != best);
        let gaps = others.map(|(_, score)| scores[best] - score);

        let too_close_to_call = gaps.clone().any(|gap| gap <= 2.0 * error_bound);
        let confidence = 1.0 / (1.0 + gaps.map(|gap| (-gap).exp()).sum::<f64>());
        let label = labels[best].clone();
        Self {
            label,
            value: None,
            labels: None,
            scores,
            confidence,
            too_close_to_call,
            error_bound,
        }
    }

    /// The answer that a model's scores stand for under its encoder's task.
    #[doc(hidden)]
    pub fn of(encoder: &Encoder, scores: Vec<f64>, error_bound: f64) -> Self {
        match encoder.task() {
            Task::Regress => {
                let value = encoder.value(&scores);
                Self {
                    label: figure(value),
                    value: Some(value),
                    labels: None,
                    scores: vec![value],
                    confidence: 0.0,
                    too_close_to_call: false,
                    error_bound: error_bound * encoder.memory().scale.unwrap_or_default().spread,
                }
            }
            Task::MultiLabel => {
                let margin = scores.iter().map(|score| score.abs()).fold(f64::INFINITY, f64::min);
                Self {
                    labels: Some(encoder.labels_of(&scores)),
                    confidence: 1.0 / (1.0 + (-margin).exp()),
                    too_close_to_call: margin <= error_bound,
                    ..Self::new(encoder.labels(), scores, error_bound)
                }
            }
            _ => Self::new(encoder.labels(), scores, error_bound),
        }
    }

    /// The labels that it gives: one class, or all of a multi-label model's, or none for a value.
    pub fn given(&self) -> &[String] {
        match (&self.labels, self.value) {
            (Some(labels), _) => labels,
            (_, Some(_)) => &[],
            _ => std::slice::from_ref(&self.label),
        }
    }

    /// The index of the first highest score.
    #[doc(hidden)]
    pub fn best(scores: &[f64]) -> usize {
        (0..scores.len()).fold(0, |best, at| if scores[at] > scores[best] { at } else { best })
    }
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
}
