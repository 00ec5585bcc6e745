//! The settings of gradient descent for each kind of problem.

use crate::design::Design;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// AdamW's first step size.
    pub network_rate: f32,
    /// The network's step size follows the loss, as a share of chance, to this power. A table that
    /// memorises its examples would otherwise be rewarded with an ever larger gain.
    pub restraint: i32,
    /// The step size of a row's own part, for each unit of gradient.
    pub row_rate: f32,
    /// What is added to it while the loss is at chance: words that matter only in pairs show no
    /// evidence alone.
    pub search_rate: f32,
    /// The deviation of a fresh row. A stack needs words to differ before it can pair them.
    pub row_spread: f32,
    /// The share of lookups left out of a batch.
    pub dropout: f32,
}

impl Tuning {
    pub fn new(design: &Design, rows: usize) -> Self {
        let text = Self {
            network_rate: 0.002,
            restraint: 6,
            row_rate: 0.01,
            search_rate: 0.0,
            row_spread: 0.0,
            dropout: 0.3,
        };
        match (design.is_text, design.layers) {
            (true, 1) => text,
            (true, _) => Self {
                network_rate: 0.003,
                search_rate: 0.15,
                row_spread: 0.05,
                dropout: 0.05,
                ..text
            },
            // Every row is in every step, so each takes its share of the rate and of the variance.
            (false, _) => Self {
                network_rate: 0.01,
                restraint: 0,
                row_rate: 0.01 / rows as f32,
                search_rate: 0.0,
                row_spread: 0.4 / (rows as f32).sqrt(),
                dropout: 0.05,
            },
        }
    }
}
