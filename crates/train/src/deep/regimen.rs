//! The settings of a deep model's training, for each kind and size of data.

use super::batch::Dropout;
use crate::Options;

fn knob(name: &str, default: f32) -> f32 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap_or(default))
}

#[derive(Clone, Copy)]
pub(super) struct Regimen {
    pub batch_size: usize,
    pub epochs: usize,
    /// AdamW's largest step size.
    pub rate: f32,
    pub weight_decay: f32,
    pub dropout: Dropout,
    /// The length of the move against the model that each input makes before it is learned from.
    pub adversary: f32,
    /// Those of the last block.
    pub decays: &'static [f64],
}

impl Regimen {
    pub fn new(options: &Options, is_text: bool, examples: usize) -> Self {
        let batch_size = (examples / 128).clamp(16, 128);
        let updates = knob("UP", 1500.0) as usize;
        let epochs = updates.div_ceil(examples.div_ceil(batch_size)).max(knob("EP", 4.0) as usize);
        let text = Self {
            batch_size,
            epochs: options.epochs.unwrap_or(epochs),
            rate: knob("LR", 0.008) * options.learning_rate.unwrap_or(1.0),
            weight_decay: knob("WD", 0.1),
            dropout: Dropout { features: knob("DI", 0.3), steps: knob("DT", 0.1) },
            adversary: knob("ADV", 0.5),
            decays: &[0.999],
        };
        match is_text {
            true => text,
            false => Self {
                dropout: Dropout::default(),
                adversary: 0.0,
                decays: &[0.5, 0.9, 0.999],
                ..text
            },
        }
    }
}
