//! What an encoder remembers of its training data, beside the features.

use serde::{Deserialize, Serialize};

use super::check::require;
use super::domain::Domain;
use crate::{Result, Schema, Task};

/// A model of release 0.1.0 remembers nothing, which is the default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Memory {
    /// The task, and how the file was read.
    pub schema: Schema,
    /// The ranges and lengths of the examples.
    pub domain: Domain,
    /// Of a regression.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scale: Option<Scale>,
}

/// A regression's value is `centre + spread · score`, so that scores are small in any units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scale {
    /// The value of the score 0.
    pub centre: f64,
    /// What a score of 1 adds to it.
    pub spread: f64,
}

impl Default for Scale {
    fn default() -> Self {
        Self { centre: 0.0, spread: 1.0 }
    }
}

impl Scale {
    /// The value of a model's scores. A model with one output gives it last, after its negative.
    pub fn value(self, scores: &[f64]) -> f64 {
        self.centre + self.spread * scores.last().unwrap_or(&0.0)
    }
}

impl Memory {
    pub(super) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub(super) fn check(&self, labels: usize) -> Result<()> {
        match self.schema.task {
            Task::Regress => {
                require(labels == 1, || "a regression has one label, the name of its value".into())?
            }
            _ => require(labels >= 2, || "it has fewer than two labels".into())?,
        }
        require(self.scale.is_none_or(|scale| scale.spread > 0.0), || {
            "its spread is not positive".into()
        })?;
        self.domain.check()
    }
}
