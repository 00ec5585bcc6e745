//! How well a fitted model does on labelled examples.

use hssm_features::{Dataset, Example};
use rayon::prelude::*;

use crate::labels::renamed;
use crate::task::best;
use crate::{Fitted, Result};

#[derive(Clone, Copy)]
pub(crate) struct Score {
    pub accuracy: f64,
    /// The mean cross-entropy, over the examples whose label the model has.
    pub loss: f64,
}

impl Fitted {
    /// Scores the exported halves, so this is what `infer` gives.
    pub(crate) fn score(&self, data: &Dataset, renamings: &[(String, String)]) -> Result<Score> {
        let judge = |(example, label): (&Example, &String)| {
            let scores = self.model.scores(&self.encoder.encode(example)?)?;
            let best = best(&scores);
            let log_sum = scores.iter().map(|score| (score - scores[best]).exp()).sum::<f64>().ln();
            let class =
                self.encoder.labels().iter().position(|name| name == renamed(label, renamings));
            Ok(class.map(|class| (class == best, log_sum + scores[best] - scores[class])))
        };
        let labels = data.labels.as_deref().unwrap_or_default();
        let verdicts =
            data.examples.par_iter().zip(labels).map(judge).collect::<Result<Vec<_>>>()?;
        let known = || verdicts.iter().flatten();
        Ok(Score {
            accuracy: known().filter(|(is_right, _)| *is_right).count() as f64
                / verdicts.len() as f64,
            loss: known().map(|(_, loss)| loss).sum::<f64>() / known().count().max(1) as f64,
        })
    }
}
