//! What a packed plan adds to a contract.

use serde::{Deserialize, Serialize};

/// The modulus of a score over its largest value: a bit for the sign, and half a bit for noise.
pub(crate) const RANGE_MARGIN: f64 = 2.83;

/// The part of a contract that only the packed schedule has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Packing {
    /// The scale at which weights are encoded.
    pub weight_scale: f64,
    /// The most steps of an input.
    pub longest: usize,
    /// No input of up to [`Self::SHORT`] steps has a larger score. Their replies can be smaller.
    pub short_range: f64,
    /// For attention, how many of the last steps ask a query. Inputs then hold pairs of steps.
    pub queries: Option<usize>,
    /// Widest first.
    pub layouts: Vec<Layout>,
    /// What the error was estimated on, unless it is proved.
    pub calibration: Option<Calibration>,
}

impl Packing {
    pub(crate) const SHORT: usize = 128;
}

/// One way to fill the slots, with what a batch costs the server. A *run* is the ciphertexts that hold
/// `span` steps.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub lanes: usize,
    pub span: usize,
    /// The earlier runs that each run recalls; older ones are forgotten.
    pub recalled: usize,
    /// In transforms of one limb.
    pub work: Growth,
    /// The bytes of ciphertexts alive at once.
    pub memory: Growth,
}

/// A cost that grows with the runs of an input.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Growth {
    pub first: f64,
    /// What the second run adds.
    pub second: f64,
    /// What the third adds, which recalls one run more.
    pub third: f64,
}

impl Layout {
    /// The work of one batch of so many runs.
    pub(crate) fn work(&self, runs: usize) -> f64 {
        let Growth { first, second, third } = self.work;
        let further_recalls: usize = (2..runs).map(|run| run.min(self.recalled).max(1) - 1).sum();
        first + (runs - 1) as f64 * second + further_recalls as f64 * (third - second).max(0.0)
    }

    /// Its peak memory, which stops growing once runs are forgotten.
    pub(crate) fn memory(&self, runs: usize) -> f64 {
        let Growth { first, second, third } = self.memory;
        let kept = (runs - 1).min(self.recalled);
        first + kept.min(1) as f64 * second + kept.saturating_sub(1) as f64 * third
    }
}

/// The inputs that an error was estimated on. Beyond them, the estimate grows in proportion.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Calibration {
    /// The typical magnitude of their scores, and at least 1.
    pub score: f64,
    /// Their steps.
    pub steps: usize,
    /// The steps after which the model has forgotten most of an input, and errors stop adding up.
    pub memory: usize,
}

impl Calibration {
    /// How many times its estimate holds for an input of so many steps, whose largest score is this.
    pub(crate) fn growth(self, steps: usize, score: f64) -> f64 {
        let longer = steps.min(self.memory) as f64 / self.steps as f64;
        longer.max(score / self.score).max(1.0)
    }
}
