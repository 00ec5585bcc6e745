//! The sizes of a model, and the matrices that it therefore has.

use std::fmt::Display;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// The fewest predictions in one span of text.
pub(crate) const SPAN: usize = 32;
pub(crate) const MAX_HIDDEN: usize = 2048;
/// The most values in an encrypted window.
const MAX_WINDOW_VALUES: usize = 4096;

/// One row for each token. It goes to the client.
pub(crate) const TABLE: &str = "table";
/// A fixed mixing of the parts of `u`, which conditions training and is folded away on export.
/// A stack has two rows: what each channel's state and its newest write count for in its past.
pub(crate) const BASIS: &str = "basis";
/// A stack's decay for each channel.
pub(crate) const DECAYS: &str = "first.decay";
/// A stack's tokens are magnified by this, so that its blocks train on values near 1. Export folds it away.
pub(crate) const MAGNIFIED: f32 = 4.0;
/// The logarithm of ρ.
pub(crate) const POSITIONS: &str = "mixer.positions";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Mixer {
    Tracks {
        decays: Vec<f32>,
    },
    Attention {
        heads: usize,
        window: usize,
    },
    /// Two dense blocks. Its decays start between these two, and never pass the second.
    Stack {
        decays: [f32; 2],
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shape {
    pub he_ready: bool,
    pub mixer: Mixer,
    pub vocabulary: usize,
    pub width: usize,
    pub hidden: usize,
    pub readout: usize,
}

impl Shape {
    /// Names what is wrong by its flag.
    pub fn check(&self) -> Result<(), String> {
        power_of_two("--width", self.width, 512)?;
        within("--hidden", self.hidden, 1..=MAX_HIDDEN)?;
        within("--readout", self.readout, 1..=256)?;
        match self.mixer {
            Mixer::Tracks { ref decays } => {
                within("the number of --decays", decays.len(), 1..=4)?;
                decays.iter().try_for_each(|&decay| within("each of --decays", decay, 0.0..=0.98))
            }
            Mixer::Stack { decays } => {
                within("--hidden", self.hidden, 2..=MAX_HIDDEN)?;
                decays.iter().try_for_each(|&decay| within("each of --decays", decay, 0.0..=0.98))
            }
            Mixer::Attention { heads, window } => {
                power_of_two("--heads", heads, self.width.min(32))?;
                power_of_two("--context", window, 256.min(MAX_WINDOW_VALUES / self.width))
            }
        }
    }

    /// How many features a step takes of its own token's row, and of each row before it.
    pub fn window(&self) -> Vec<usize> {
        match (&self.mixer, self.width) {
            (Mixer::Stack { .. }, width @ 4..) => vec![width, width / 2, width / 4, width / 4],
            (Mixer::Stack { .. }, width) => vec![width; 2],
            (_, width) => vec![width],
        }
    }

    /// The predictions in one span. A stack's are longer, since its history costs a dense block.
    pub fn span(&self) -> usize {
        if matches!(self.mixer, Mixer::Stack { .. }) { 2 * SPAN } else { SPAN }
    }

    /// The vectors of a step's width that the last gated layer reads.
    pub fn parts(&self) -> usize {
        match &self.mixer {
            Mixer::Tracks { decays } => 1 + decays.len(),
            Mixer::Attention { .. } | Mixer::Stack { .. } => 2,
        }
    }

    /// The earlier tokens that can change a prediction by more than the rounding of a float.
    pub fn reach(&self) -> usize {
        match &self.mixer {
            Mixer::Tracks { decays } => {
                let slowest = decays.iter().copied().fold(0.0, f32::max);
                f32::EPSILON.log(slowest).ceil() as usize
            }
            Mixer::Stack { decays: [_, slowest] } => {
                f32::EPSILON.log(*slowest).ceil() as usize + self.window().len()
            }
            Mixer::Attention { window, .. } => window - 1,
        }
    }

    /// The name, rows and columns of each matrix. A map has a row for each output, or one row if
    /// it is diagonal.
    pub fn matrices(&self) -> Vec<(String, [usize; 2])> {
        let width: usize = self.window().iter().sum();
        let inputs = self.parts() * width;
        let mut all = vec![(TABLE.into(), [self.vocabulary, self.width])];
        let mut map = |name, weight, outputs| {
            all.push((format!("{name}.weight"), weight));
            all.push((format!("{name}.bias"), [1, outputs]));
        };
        if let Mixer::Stack { .. } = self.mixer {
            map("first.gate", [width, width], width);
            map("first.write", [width, width], width);
            map("second.gate", [self.hidden, inputs], self.hidden);
            map("second.write", [self.hidden, inputs], self.hidden);
            map("head.down", [self.readout, self.hidden], self.readout);
            map("head.readout", [self.vocabulary, self.readout], self.vocabulary);
            all.extend([(DECAYS.into(), [1, width]), (BASIS.into(), [2, width])]);
            return all;
        }

        map("head.gate", [self.hidden, inputs], self.hidden);
        map("head.write", [self.hidden, inputs], self.hidden);
        map("head.down", [self.readout, inputs + self.hidden], self.readout);
        map("head.readout", [self.vocabulary, self.readout], self.vocabulary);
        if let Mixer::Attention { heads, window } = self.mixer {
            map("mixer.query", [width, width], width);
            all.push((POSITIONS.into(), [heads, window]));
        } else {
            map("mixer.gate", [1, width], width);
            map("mixer.write", [1, width], width);
        }
        all.push((BASIS.into(), [self.parts(); 2]));
        all
    }

    /// The number of trained values.
    pub fn parameters(&self) -> usize {
        let trained = self.matrices().into_iter().filter(|(name, _)| name != BASIS);
        trained.map(|(_, [rows, columns])| rows * columns).sum()
    }
}

pub(crate) fn within<T: PartialOrd + Display>(
    flag: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), String> {
    let (least, most) = (range.start(), range.end());
    let problem = || format!("{flag} must be from {least} to {most}, not {value}");
    if range.contains(&value) { Ok(()) } else { Err(problem()) }
}

fn power_of_two(flag: &str, value: usize, most: usize) -> Result<(), String> {
    let problem = || format!("{flag} must be a power of two up to {most} here, not {value}");
    if value.is_power_of_two() && value <= most { Ok(()) } else { Err(problem()) }
}
