//! What a language model expects next.

use hssm_features::Vocabulary;

/// The logits of the token after a text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NextToken {
    /// One for each token of the vocabulary.
    pub logits: Vec<f64>,
    /// The plan's bound on the error of each, or its estimate.
    pub error_bound: f64,
}

/// A token that may come next.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Candidate {
    /// Its text. Bytes that make no whole character show as U+FFFD.
    pub token: String,
    /// The softmax of the logits, at this token.
    pub probability: f64,
    /// Its number in the vocabulary.
    pub id: u32,
}

impl NextToken {
    /// Gathers the fields.
    #[doc(hidden)]
    pub fn new(logits: Vec<f64>, error_bound: f64) -> Self {
        Self { logits, error_bound }
    }

    /// So many of the likeliest tokens, best first.
    pub fn candidates(&self, vocabulary: &Vocabulary, count: usize) -> Vec<Candidate> {
        let candidate =
            |(id, probability)| Candidate { token: vocabulary.text(&[id]), probability, id };
        self.ranked(1.0).into_iter().take(count).map(candidate).collect()
    }

    /// Picks a token from the softmax of the logits over `temperature`, for a uniform `draw` in [0, 1).
    /// At a temperature of 0 it is always the best one.
    pub fn sample(&self, temperature: f64, draw: f64) -> u32 {
        let (ranked, mut left) = (self.ranked(temperature.max(f64::MIN_POSITIVE)), draw);
        let is_drawn = |&&(_, probability): &&(u32, f64)| {
            left -= probability;
            left < 0.0
        };
        // The probabilities may add up to a hair less than the draw.
        ranked.iter().find(is_drawn).or(ranked.first()).map_or(0, |&(id, _)| id)
    }

    /// Each token with its probability, best first.
    fn ranked(&self, temperature: f64) -> Vec<(u32, f64)> {
        let best = self.logits.iter().copied().fold(f64::MIN, f64::max);
        let odds = self.logits.iter().map(|logit| ((logit - best) / temperature).exp());
        let total: f64 = odds.clone().sum();
        let mut ranked = Vec::from_iter((0..).zip(odds.map(|odds| odds / total)));
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        ranked
    }
}
