//! Lowers the bar for a class with very few examples.
//!
//! A model learns so few examples by heart, whatever their weight, and then finds no new one. Its scores
//! still rank new ones higher than others, so cross-validation shows where the bar belongs.
//!
//! A class's *bar* is how far its score must lead for it to be the answer, which is zero at first. A
//! class is scarce with 4 to 49 examples, if the largest has over ten times as many. If cross-validation
//! misses half or more of them, the bar falls to halfway between their scores and the others', but lets at
//! most a quarter of the others through. That trades accuracy for recall, so a note gives both.

use hssm_core::Model;
use hssm_features::{Dataset, Encoder, Task as Goal};
use rayon::prelude::*;

use crate::folds::{Fold, SCARCE, folds};
use crate::targets::{RARE, Targets};
use crate::{ClassWeights, Options, Progress, Result};

/// Fewer examples than this can't be both learned from and held out.
const MIN_EXAMPLES: usize = 4;
/// All lowered bars together let at most this share of the other examples through.
const MAX_FALSE_ALARMS: f64 = 0.25;

/// The labels that are rare and have few examples.
pub(crate) struct Scarce<'a> {
    data: &'a Dataset,
    targets: &'a Targets,
    labels: Vec<usize>,
    folds: Vec<Fold>,
}

impl<'a> Scarce<'a> {
    /// `None` if there are none, or classes are not to be weighed.
    pub fn find(targets: &'a Targets, data: &'a Dataset, options: &Options) -> Option<Self> {
        let mut counts = vec![0; targets.names.len()];
        (0..targets.len()).flat_map(|at| targets.labels(at)).for_each(|&label| counts[label] += 1);
        let most = counts.iter().copied().max()?;
        let is_scarce = |&label: &usize| {
            (MIN_EXAMPLES..SCARCE).contains(&counts[label]) && RARE * counts[label] < most
        };
        let labels = Vec::from_iter((0..counts.len()).filter(is_scarce));
        (options.class_weights != ClassWeights::None && !labels.is_empty()).then(|| Self {
            data,
            targets,
            labels,
            folds: folds(&targets.classes, &data.origins),
        })
    }

    pub fn folds(&self) -> &[Fold] {
        &self.folds
    }

    /// The model with a higher bias for each label that it would mostly miss. `scores` gives those of a
    /// fold's held examples under a model of its others, or none if it has no such model.
    pub fn favour(
        &self,
        model: &Model,
        encoder: &Encoder,
        scores: impl Fn(&Fold) -> Result<Vec<Vec<f64>>>,
        progress: &Progress,
    ) -> Result<Model> {
        let (bar, mut held) =
            (progress.bar("cross-validating the rare classes", self.folds.len()), Vec::new());
        for fold in &self.folds {
            held.extend(fold.held.iter().copied().zip(scores(fold)?));
            bar.inc(1);
        }
        bar.finish_and_clear();

        let seen = |&(at, _): &(usize, _)| {
            Ok((at, model.scores(&encoder.encode(&self.data.examples[at])?)?))
        };
        let seen = held.par_iter().map(seen).collect::<Result<Vec<_>>>()?;

        let (mut shifts, false_alarms) =
            (vec![0.0; self.targets.outputs()], MAX_FALSE_ALARMS / self.labels.len() as f64);
        for &label in &self.labels {
            let margins = |scored: &[(usize, Vec<f64>)], has: bool| {
                let members = scored
                    .iter()
                    .filter(|(at, _)| self.targets.labels(*at).contains(&label) == has);
                Vec::from_iter(members.map(|(_, scores)| self.margin(label, scores)))
            };
            let (own, others) = (margins(&held, true), margins(&held, false));
            // The model's scores may lie higher than those of the folds' models, so it is held to the limit too.
            let floor = lowest_bar(&margins(&seen, false), false_alarms);
            let Some((found, floor)) = lower_bar(&own, &others, false_alarms).zip(floor) else {
                continue;
            };
            let bar = found.max(floor).min(0.0);
            match &mut shifts[..] {
                [only] => *only = if label == 1 { -bar } else { bar },
                shifts => shifts[label] = -bar,
            }
            progress.note(format_args!(
                "note: lowered the bar for {:?}: cross-validation then finds {} of {}, not {}, and takes {:.1}% of the \
                 other examples for it; --class-weights none leaves the bar alone",
                self.targets.names[label],
                above(&own, found),
                own.len(),
                above(&own, 0.0),
                100.0 * above(&others, found) as f64 / others.len() as f64
            ));
        }
        Ok(model.shifted(&shifts)?)
    }

    /// How far a label's output is above what it needs to be given.
    fn margin(&self, label: usize, scores: &[f64]) -> f64 {
        match &scores[scores.len() - self.targets.outputs()..] {
            [only] => {
                if label == 1 {
                    *only
                } else {
                    -only
                }
            }
            scores if self.targets.goal() == Goal::MultiLabel => scores[label],
            scores => {
                let others = scores.iter().enumerate().filter(|&(other, _)| other != label);
                scores[label] - others.map(|(_, &score)| score).fold(f64::NEG_INFINITY, f64::max)
            }
        }
    }
}

/// A margin below zero to give a label at, unless zero finds most of its `own` examples or no bar finds more.
/// It lies halfway between the two means, which needs fewer examples than a search for the best would.
fn lower_bar(own: &[f64], others: &[f64], false_alarms: f64) -> Option<f64> {
    let mean = |margins: &[f64]| margins.iter().sum::<f64>() / margins.len() as f64;
    let bar = mean(own).midpoint(mean(others)).max(lowest_bar(others, false_alarms)?);
    let is_missed = 2 * above(own, 0.0) <= own.len();
    (is_missed && mean(own) > mean(others) && above(own, bar) > above(own, 0.0)).then_some(bar)
}

/// The lowest margin that at most this share of the `others` lie above.
fn lowest_bar(others: &[f64], false_alarms: f64) -> Option<f64> {
    let mut sorted = others.to_vec();
    sorted.sort_unstable_by(|a, b| b.total_cmp(a));
    sorted.get((false_alarms * others.len() as f64) as usize).copied()
}

fn above(margins: &[f64], bar: f64) -> usize {
    margins.iter().filter(|&&margin| margin > bar).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bar_falls_only_where_that_finds_more() {
        let others = [-9.0, -8.0, -7.0, -4.0];
        assert_eq!(lower_bar(&[-2.0, -4.0], &others, 0.25), Some(-5.0));
        assert_eq!(lower_bar(&[-2.0, -4.0], &others, 0.1), Some(-4.0));
        assert_eq!(lower_bar(&[1.0, 2.0, -4.0], &others, 0.25), None);
        assert_eq!(lower_bar(&[-6.0, -9.0], &others, 0.25), None);
    }
}
