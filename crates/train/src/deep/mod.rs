//! The deep recipe: dense blocks behind a frozen client.

mod batch;
mod descent;
mod net;
mod regimen;

use hssm_core::Model;
use rayon::prelude::*;

use self::descent::descend;
use crate::folds::Fold;
use crate::task::{Task, best};
use crate::{Options, Progress, Result};

/// The model of all examples.
pub(crate) fn fit(task: &Task, options: &Options, progress: &Progress) -> Result<Model> {
    descend(task, &Vec::from_iter(0..task.classes.len()), options, progress)
}

/// For the held examples of each fold in turn, whether a model of the others classifies them rightly.
pub(crate) fn validate(
    task: &Task,
    folds: &[Fold],
    options: &Options,
    progress: &Progress,
) -> Result<Vec<bool>> {
    let bar = progress.bar("trying a deep model", folds.len());
    let of_fold = |fold: &Fold| -> Result<Vec<bool>> {
        let model = descend(task, &fold.kept, options, &Progress::silent())?;
        bar.inc(1);
        let is_right =
            |&at: &usize| Ok(best(&model.scores(&task.features(at)?)?) == task.classes[at]);
        fold.held.par_iter().map(is_right).collect()
    };
    Ok(folds.iter().map(of_fold).collect::<Result<Vec<_>>>()?.concat())
}
