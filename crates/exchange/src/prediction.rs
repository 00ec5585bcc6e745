//! From scores to a label.

use serde::Serialize;

/// The answer for one example.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Prediction {
    /// The class with the highest score, spelled as in the training file.
    pub label: String,
    /// One for each label, in the model's order.
    pub scores: Vec<f64>,
    /// The softmax of the scores, at the label.
    pub confidence: f64,
    /// Whether the two best scores are so close that errors within the bound could swap them.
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
    pub fn new(labels: &[String], scores: Vec<f64>, error_bound: f64) -> Self {
        let best = Self::best(&scores);
        let others = scores.iter().enumerate().filter(|&(at, _)| at != best);
        let gaps = others.map(|(_, score)| scores[best] - score);

        let too_close_to_call = gaps.clone().any(|gap| gap <= 2.0 * error_bound);
        let confidence = 1.0 / (1.0 + gaps.map(|gap| (-gap).exp()).sum::<f64>());
        Self { label: labels[best].clone(), scores, confidence, too_close_to_call, error_bound }
    }

    /// The index of the first highest score.
    pub fn best(scores: &[f64]) -> usize {
        (0..scores.len()).fold(0, |best, at| if scores[at] > scores[best] { at } else { best })
    }
}
