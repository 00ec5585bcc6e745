//! From a readout's outputs to the scores of classes.

/// One score for each class: a single output `s` stands for `[-s, s]`.
pub(crate) fn class_scores(outputs: Vec<f64>) -> Vec<f64> {
    if let [score] = outputs[..] { vec![-score, score] } else { outputs }
}
