//! Describes a whole numeric example in one step.

use serde::{Deserialize, Serialize};

use super::bank::Bank;
use super::scaler::check_width;
use super::{Term, Terms};
use crate::encoder::check::require;
use crate::{Error, Result, Samples};

/// What is measured of an example.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Measure {
    /// The shares of a filter bank, for a recording of any length.
    Bank(Bank),
    /// The values themselves, for vectors of one shape.
    Values {
        /// The steps of every example.
        steps: usize,
        /// The values in each.
        channels: usize,
    },
}

impl Measure {
    /// The measurements of an example.
    pub fn of(&self, samples: &Samples) -> Result<Vec<f32>> {
        match *self {
            Self::Bank(ref bank) => bank.shares(samples),
            Self::Values { steps, channels } => {
                check_width(channels, samples)?;
                match samples.steps().len() {
                    found if found == steps => Ok(samples.values().into()),
                    found => Err(Error::invalid(format!(
                        "the model reads vectors of {steps} by {channels} values, and this input has {found} by {channels}"
                    ))),
                }
            }
        }
    }

    fn width(&self) -> usize {
        match *self {
            Self::Bank(ref bank) => bank.width(),
            Self::Values { steps, channels } => steps.saturating_mul(channels),
        }
    }
}

/// A feature is its measurement less its `centre`, over its `spread`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    measure: Measure,
    centre: Vec<f32>,
    spread: Vec<f32>,
}

impl Summary {
    /// Takes a centre and a positive spread for each measurement.
    pub fn new(measure: Measure, centre: Vec<f32>, spread: Vec<f32>) -> Self {
        Self { measure, centre, spread }
    }

    pub(super) fn width(&self) -> usize {
        self.centre.len()
    }

    pub(super) fn channels(&self) -> usize {
        match self.measure {
            Measure::Bank(ref bank) => bank.channels(),
            Measure::Values { channels, .. } => channels,
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        if let Measure::Bank(bank) = &self.measure {
            bank.check()?;
        }
        let width = self.measure.width();
        let is_sound = [self.centre.len(), self.spread.len()] == [width; 2]
            && self.centre.iter().all(|centre| centre.is_finite())
            && self.spread.iter().all(|&spread| spread > 0.0 && spread.is_finite());
        require(is_sound, || {
            format!("each of its {width} features needs a centre and a positive spread")
        })
    }

    pub(super) fn terms(&self, samples: &Samples) -> Result<Terms> {
        let term = |(row, value): (usize, f32)| {
            let feature = (value - self.centre[row]) / self.spread[row];
            Term { step: 0, row: row as u32, weight: feature.clamp(-1.0, 1.0) }
        };
        let terms = self.measure.of(samples)?.into_iter().enumerate().map(term).collect();
        Ok(Terms { steps: 1, terms })
    }
}
