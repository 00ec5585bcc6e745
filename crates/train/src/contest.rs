//! Chooses the recipe and the front end for numeric data, by cross-validation on the training data.

use std::fmt;

use hssm_core::Model;
use hssm_features::{Encoder, Example};
use serde::Serialize;

use crate::folds::{Fold, folds};
use crate::frozen::{Front, Series};
use crate::labels::Classes;
use crate::light::{Light, Tuned};
use crate::task::Task;
use crate::{Options, Progress, Recipe, Result, deep};

/// A later candidate is slower or less likely, so it must win by so many deviations of chance.
const CLEAR_LEAD: f64 = 2.0;

/// How one candidate did.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Trial {
    pub recipe: Recipe,
    front_end: Front,
    accuracy: f64,
    pub chosen: bool,
}

/// The best candidate so far.
struct Leader<'a> {
    /// Its place among the trials.
    trial: usize,
    task: Task<'a>,
    /// Of a light model.
    tuned: Option<Tuned>,
    right: Vec<bool>,
}

/// The winner fitted on all examples, and how each candidate did.
pub(crate) fn hold(
    options: &Options,
    series: &Series,
    examples: &[Example],
    classes: &Classes,
    progress: &Progress,
) -> Result<(Model, Encoder, Vec<Trial>)> {
    let (folds, mut trials) = (folds(&classes.of_example), Vec::new());
    let mut attempt = |front: Front| -> Result<Leader> {
        let encoder = series.encoder(front, options, classes.names.clone())?;
        let task = Task::new(encoder, examples, &classes.of_example, &Progress::silent())?;
        let (recipe, tuned, right) = validate(front, &task, &folds, options, progress)?;
        let accuracy = right.iter().filter(|&&right| right).count() as f64 / right.len() as f64;
        let trial = Trial { recipe, front_end: front, accuracy, chosen: false };
        progress.note(format_args!("cross-validation: {trial}"));
        trials.push(trial);
        Ok(Leader { trial: trials.len() - 1, task, tuned, right })
    };

    let mut fronts = if options.per_token { vec![Front::Mixtures] } else { series.light_fronts() };
    if options.recipe == Recipe::Auto && series.suits_windows() {
        fronts.push(Front::Windows);
    }
    let mut leader = attempt(fronts[0])?;
    for &front in &fronts[1..] {
        if !is_clear_lead(&vec![true; leader.right.len()], &leader.right) {
            progress.note("cross-validation: too few errors are left for another model to win");
            break;
        }
        let challenger = attempt(front)?;
        if is_clear_lead(&challenger.right, &leader.right) {
            leader = challenger;
        }
    }
    trials[leader.trial].chosen = true;

    let model = match &leader.tuned {
        Some(tuned) => Light::new(&leader.task)?.fit(tuned)?,
        None => deep::fit(&leader.task, options, progress)?,
    };
    Ok((model, leader.task.encoder, trials))
}

/// The recipe that goes with a front end, its settings, and which held examples it gets right.
fn validate(
    front: Front,
    task: &Task,
    folds: &[Fold],
    options: &Options,
    progress: &Progress,
) -> Result<(Recipe, Option<Tuned>, Vec<bool>)> {
    if front == Front::Windows {
        return Ok((Recipe::Deep, None, deep::validate(task, folds, options, progress)?));
    }
    let tuned = Light::new(task)?.tune(folds)?;
    let right = tuned.right.clone();
    Ok((Recipe::Light, Some(tuned), right))
}

/// McNemar's test, on the examples that just one of the two gets right.
fn is_clear_lead(challenger: &[bool], leader: &[bool]) -> bool {
    let count =
        |outcome| challenger.iter().zip(leader).filter(|&pair| pair == outcome).count() as f64;
    let (wins, losses) = (count((&true, &false)), count((&false, &true)));
    wins - losses > CLEAR_LEAD * (wins + losses).sqrt()
}

impl fmt::Display for Trial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {}, accuracy {:.4}", self.recipe, self.front_end.describe(), self.accuracy)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lead_is_clear_only_beyond_chance() {
        let lead = |wins: usize, losses: usize| {
            let challenger = [vec![true; wins + 50], vec![false; losses]].concat();
            is_clear_lead(&challenger, &[vec![false; wins], vec![true; 50 + losses]].concat())
        };
        assert!(lead(5, 0) && lead(70, 40));
        assert!(!lead(4, 0) && !lead(60, 40) && !lead(0, 0) && !lead(0, 9));
    }
}
