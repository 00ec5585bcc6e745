//! How well logits predict the tokens that follow.

use serde::Serialize;

/// Means over the scored tokens. A token's rank counts every token that ties with it or beats it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Metrics {
    /// The exponential of the mean negative log-probability.
    pub perplexity: f64,
    /// The share of tokens of rank 1.
    pub top1: f64,
    /// The share of tokens of rank 5 or better.
    pub top5: f64,
    /// The mean reciprocal rank, over the whole vocabulary.
    pub mrr: f64,
    /// The number of scored tokens.
    pub tokens: usize,
}

/// The sums behind [`Metrics`].
#[derive(Clone, Debug, Default)]
pub struct Tally {
    surprise: f64,
    top1: f64,
    top5: f64,
    reciprocals: f64,
    tokens: usize,
}

impl Tally {
    /// Scores one prediction.
    ///
    /// # Panics
    /// If `target` has no logit.
    pub fn add(&mut self, logits: &[f32], target: u32) {
        let own = logits[target as usize];
        let rank = logits.len() - logits.iter().filter(|&&logit| logit < own).count();
        let top = logits.iter().copied().fold(own, f32::max);
        let total: f64 = logits.iter().map(|logit| f64::from((logit - top).exp())).sum();
        self.surprise += total.ln() + f64::from(top - own);
        self.top1 += f64::from(rank == 1);
        self.top5 += f64::from(rank <= 5);
        self.reciprocals += 1.0 / rank as f64;
        self.tokens += 1;
    }

    /// The means so far.
    pub fn metrics(&self) -> Metrics {
        let mean = |sum: f64| sum / self.tokens as f64;
        Metrics {
            perplexity: mean(self.surprise).exp(),
            top1: mean(self.top1),
            top5: mean(self.top5),
            mrr: mean(self.reciprocals),
            tokens: self.tokens,
        }
    }
}
