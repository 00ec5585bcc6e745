//! The settings of a deep model's training, for each kind and size of data.

use hssm_features::Task as Goal;

use crate::Options;
use crate::task::Task;

/// A run has at least this many updates, and this many epochs.
const UPDATES: usize = 1500;
const EPOCHS: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Regimen {
    pub batch_size: usize,
    pub epochs: usize,
    /// AdamW's largest step size.
    pub rate: f32,
    pub weight_decay: f32,
    /// The share of the input's values that are set to zero.
    pub dropout: f32,
    /// The length of the move against the model that each input makes before it is learned from.
    pub adversary: f32,
    /// Those of the last block.
    pub decays: &'static [f64],
}

impl Regimen {
    pub fn new(options: &Options, task: &Task, examples: usize) -> Self {
        let batch_size = (examples / 128).clamp(16, 128);
        let epochs = UPDATES.div_ceil(examples.div_ceil(batch_size)).max(EPOCHS);
        let text = Self {
            batch_size,
            epochs: options.epochs.unwrap_or(epochs),
            rate: 0.003 * options.learning_rate.unwrap_or(1.0),
            weight_decay: 0.1,
            dropout: 0.3,
            adversary: 0.5,
            decays: &[0.999],
        };

        // A token's features say much the same many times over, and a window's few samples don't.
        // In a recording it also matters when something happened.
        let samples = Self { dropout: 0.0, adversary: 0.0, decays: &[0.5, 0.9, 0.999], ..text };
        match task.targets.goal() {
            _ if task.is_text() => text,
            // A squared error never stops pulling, and would fit the noise of each recording.
            Goal::Regress => Self { weight_decay: 0.5, ..samples },
            _ => samples,
        }
    }
}
