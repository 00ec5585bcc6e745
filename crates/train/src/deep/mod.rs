//! The deep recipe: dense blocks behind a frozen client.
//!
//! For text, the client looks each token up in a table that owes nothing to the training data, and a text
//! of over 256 tokens is pooled into 256 steps. For samples, a step is a short window of standardised
//! values, and there are up to 32. `frozen` makes both.
//!
//! Each block multiplies two linear maps of its input, so the second can pair a word with those just
//! before it; `net.rs` has the formulas. AdamW fits the blocks, with the settings of `regimen.rs`. A text
//! has three tenths of its features hidden, and is moved a short way against the model before it is
//! learned from. That and weight decay keep the weights small enough for ring 16384.

mod batch;
mod descent;
mod net;
mod regimen;

use hssm_core::Model;
use rayon::prelude::*;

use self::descent::descend;
use crate::folds::Fold;
use crate::task::Task;
use crate::{Options, Progress, Result};

/// The model of all examples.
pub(crate) fn fit(task: &Task, options: &Options, progress: &Progress) -> Result<Model> {
    descend(task, &Vec::from_iter(0..task.targets.len()), options, progress)
}

/// For the held examples of each fold in turn, the error of a model of the others.
pub(crate) fn validate(
    task: &Task,
    folds: &[Fold],
    options: &Options,
    progress: &Progress,
) -> Result<Vec<f64>> {
    let bar = progress.bar("trying a deep model", folds.len());
    let of_fold = |fold: &Fold| -> Result<Vec<f64>> {
        let scores = held_scores(task, fold, options, progress)?;
        bar.inc(1);
        Ok(fold
            .held
            .iter()
            .zip(scores)
            .map(|(&at, scores)| task.targets.error(at, &scores))
            .collect())
    };
    Ok(folds.iter().map(of_fold).collect::<Result<Vec<_>>>()?.concat())
}

/// The scores of a fold's held examples under a model of its others.
pub(crate) fn held_scores(
    task: &Task,
    fold: &Fold,
    options: &Options,
    progress: &Progress,
) -> Result<Vec<Vec<f64>>> {
    let model = descend(task, &fold.kept, options, &progress.quiet())?;
    fold.held.par_iter().map(|&at| Ok(model.scores(&task.features(at)?)?)).collect()
}
