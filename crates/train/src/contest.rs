//! Chooses the recipe and the front end for numeric data, by cross-validation on the training data.
//!
//! A *front end* is what a client makes of a numeric example. The light ones that suit the data's shape
//! are scored on four folds, the likeliest first, and then, with no `--recipe`, a deep model on raw
//! windows. A later candidate must lead by two deviations of chance, and isn't tried if too few errors are
//! left for that. The report lists each trial, and says which won.

use std::fmt;

use hssm_core::Model;
use hssm_features::grades::figure;
use hssm_features::{Dataset, Encoder, Task as Goal};
use serde::Serialize;

use crate::folds::{Fold, folds};
use crate::frozen::{Front, Series};
use crate::light::{Light, Tuned};
use crate::targets::Targets;
use crate::task::Task;
use crate::{Options, Progress, Recipe, Result, deep};

/// A later candidate is slower or less likely, so it must win by so many deviations of chance.
const CLEAR_LEAD: f64 = 2.0;

/// How one candidate did.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Trial {
    pub recipe: Recipe,
    front_end: Front,
    /// With several labels, the share of single labels that are right.
    #[serde(skip_serializing_if = "Option::is_none")]
    accuracy: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rmse: Option<f64>,
    pub chosen: bool,
}

/// The best candidate so far.
struct Leader<'a> {
    /// Its place among the trials.
    trial: usize,
    task: Task<'a>,
    /// Of a light model.
    tuned: Option<Tuned>,
    /// Of the held examples of each fold in turn, times their weights.
    errors: Vec<f64>,
}

/// The winner fitted on all examples, and how each candidate did.
pub(crate) fn hold(
    options: &Options,
    series: &Series,
    data: &Dataset,
    targets: &Targets,
    progress: &Progress,
) -> Result<(Model, Encoder, Vec<Trial>)> {
    let (folds, mut trials) = (folds(&targets.classes, &data.origins), Vec::new());
    let mut attempt = |front: Front| -> Result<Leader> {
        let encoder = series.encoder(front, options, targets.names.clone())?;
        let task = Task::new(encoder, &data.examples, targets, &progress.quiet())?;
        let (recipe, tuned, errors) = validate(front, &task, &folds, options, progress)?;
        let trial = Trial::new(recipe, front, &errors, targets);
        progress.note(format_args!("cross-validation: {trial}"));
        trials.push(trial);

        let held = folds.iter().flat_map(|fold| &fold.held);
        let errors =
            errors.iter().zip(held).map(|(error, &at)| error * f64::from(targets.weights[at]));
        Ok(Leader { trial: trials.len() - 1, task, tuned, errors: errors.collect() })
    };

    let mut fronts = if options.per_token { vec![Front::Mixtures] } else { series.light_fronts() };
    if options.recipe == Recipe::Auto && series.suits_windows() {
        fronts.push(Front::Windows);
    }
    let mut leader = attempt(fronts[0])?;
    for &front in &fronts[1..] {
        if !is_clear_lead(&vec![0.0; leader.errors.len()], &leader.errors) {
            progress.note("cross-validation: too few errors are left for another model to win");
            break;
        }
        let challenger = attempt(front)?;
        if is_clear_lead(&challenger.errors, &leader.errors) {
            leader = challenger;
        }
    }
    trials[leader.trial].chosen = true;
    warn_of_idle_flags(options, &trials, progress);

    let model = match &leader.tuned {
        Some(tuned) => Light::new(&leader.task)?.fit(tuned, &folds, progress)?,
        None => deep::fit(&leader.task, options, progress)?,
    };
    Ok((model, leader.task.encoder, trials))
}

/// Which candidates are tried depends on how the first ones do, so these flags can't be refused.
fn warn_of_idle_flags(options: &Options, trials: &[Trial], progress: &Progress) {
    let was_tried = |front| trials.iter().any(|trial| trial.front_end == front);
    let of_descent = [
        ("--epochs", options.epochs.is_some()),
        ("--learning-rate", options.learning_rate.is_some()),
    ];
    for (flag, is_given) in of_descent {
        if is_given && !was_tried(Front::Windows) {
            progress.ignored(flag, "is for gradient descent, and only light models were tried");
        }
    }
    if options.width.is_some() && !was_tried(Front::Bank) && !was_tried(Front::Mixtures) {
        progress.ignored("--width", "sizes a filter bank, and none was tried on this data");
    }
}

/// The recipe that goes with a front end, its settings, and its error on each held example.
fn validate(
    front: Front,
    task: &Task,
    folds: &[Fold],
    options: &Options,
    progress: &Progress,
) -> Result<(Recipe, Option<Tuned>, Vec<f64>)> {
    if front == Front::Windows {
        return Ok((Recipe::Deep, None, deep::validate(task, folds, options, progress)?));
    }
    let tuned = Light::new(task)?.tune(folds)?;
    let errors = tuned.errors.clone();
    Ok((Recipe::Light, Some(tuned), errors))
}

/// A paired test of errors. Where they are 0 or 1, it is McNemar's.
fn is_clear_lead(challenger: &[f64], leader: &[f64]) -> bool {
    let gains = || leader.iter().zip(challenger).map(|(leader, challenger)| leader - challenger);
    gains().sum::<f64>() > CLEAR_LEAD * gains().map(|gain| gain * gain).sum::<f64>().sqrt()
}

impl Trial {
    fn new(recipe: Recipe, front_end: Front, errors: &[f64], targets: &Targets) -> Self {
        let mean = (!errors.is_empty()).then(|| errors.iter().sum::<f64>() / errors.len() as f64);
        let accuracy = mean.filter(|_| targets.goal() != Goal::Regress).map(|error| 1.0 - error);
        let rmse = mean.zip(targets.scale()).map(|(square, scale)| scale.spread * square.sqrt());
        Self { recipe, front_end, accuracy, rmse, chosen: false }
    }
}

impl fmt::Display for Trial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {}, ", self.recipe, self.front_end.describe())?;
        match (self.accuracy, self.rmse) {
            (Some(accuracy), _) => write!(f, "accuracy {accuracy:.4}"),
            (_, Some(rmse)) => write!(f, "RMSE {}", figure(rmse)),
            _ => write!(f, "with too few examples to hold any out"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lead_is_clear_only_beyond_chance() {
        let lead = |wins: usize, losses: usize| {
            let challenger = [vec![0.0; wins + 50], vec![1.0; losses]].concat();
            is_clear_lead(&challenger, &[vec![1.0; wins], vec![0.0; 50 + losses]].concat())
        };
        assert!(lead(5, 0) && lead(70, 40));
        assert!(!lead(4, 0) && !lead(60, 40) && !lead(0, 0) && !lead(0, 9));
    }
}
