//! What was trained and how well it does, as JSON and as lines for people.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use hssm_features::Task as Goal;
use hssm_features::grades::{figure, rmse};
use serde::Serialize;

use super::summary::{Summary, some};
use crate::contest::Trial;
use crate::export::REPORT;
use crate::score::{Answers, Score};
use crate::{Fitted, Progress, Recipe, labels};

/// The answers of the exported model.
pub(super) struct Results {
    pub training: Score,
    pub validation: Option<Score>,
}

impl Results {
    /// Those that tell the most.
    pub fn shown(&self) -> &Score {
        self.validation.as_ref().unwrap_or(&self.training)
    }

    /// Accuracy can hide a class that is never found.
    pub fn warn(&self, progress: &Progress) {
        let recalls = self.shown().grades().map(|grades| grades.recalls()).unwrap_or_default();
        let missed = some(
            recalls
                .iter()
                .filter(|(_, recall)| **recall == 0.0)
                .map(|(name, _)| format!("{name:?}")),
        );
        if !missed.is_empty() {
            progress.note(format_args!(
                "warning: the model finds no example of {missed}; add examples, or try --class-weights balanced"
            ));
        }
    }

    /// The accuracy of always giving the commonest answer of training.
    fn majority_accuracy(&self) -> Option<f64> {
        let (Answers::Labels(training), Answers::Labels(shown)) =
            (&self.training.answers, &self.shown().answers)
        else {
            return None;
        };
        let mut counts = BTreeMap::new();
        training.iter().for_each(|[actual, _]| *counts.entry(actual).or_insert(0) += 1);
        let (majority, _) = counts.into_iter().max_by_key(|&(_, count)| count)?;
        Some(
            shown.iter().filter(|[actual, _]| actual == majority).count() as f64
                / shown.len() as f64,
        )
    }

    /// The error of always predicting this value.
    fn rmse_of(&self, mean: f64) -> Option<f64> {
        let Answers::Values(pairs) = &self.shown().answers else { return None };
        Some(rmse(pairs.iter().map(|&(actual, _)| (actual, mean))))
    }
}

/// The figures of a task that it isn't are left out. Baselines and recalls are those of the
/// validation data, if there is any.
#[derive(Serialize)]
pub(super) struct Report {
    pub task: Goal,
    recipe: Recipe,
    pub data: Summary,
    /// The candidates for numeric data, in the order in which they were tried.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    cross_validation: Vec<Trial>,
    architecture: &'static str,
    pub labels: Vec<String>,
    steps: Option<usize>,
    width: usize,
    train_examples: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    train_accuracy: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    train_rmse: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    validation_examples: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    validation_accuracy: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    validation_macro_f1: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    validation_rmse: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    validation_loss: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub majority_accuracy: Option<f64>,
    /// The error of always predicting the mean of training.
    #[serde(skip_serializing_if = "Option::is_none")]
    baseline_rmse: Option<f64>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    recall: BTreeMap<String, f64>,
    pub notes: Vec<String>,
    pub seconds: f64,
    out: String,
    /// The path of the page.
    report: String,
}

impl Report {
    pub fn new(
        fitted: &Fitted,
        data: Summary,
        results: &Results,
        notes: Vec<String>,
        out: &Path,
    ) -> Self {
        let validation = results.validation.as_ref();
        let grades = validation.and_then(Score::grades);
        Self {
            task: fitted.encoder.task(),
            recipe: fitted.recipe,
            cross_validation: fitted.trials.clone(),
            architecture: fitted.model.architecture(),
            labels: fitted.encoder.labels().into(),
            steps: fitted.model.steps().fixed(),
            width: fitted.model.width(),
            train_examples: data.examples,
            train_accuracy: results.training.grades().map(|grades| grades.accuracy),
            train_rmse: results.training.rmse(),
            validation_examples: validation.map(|score| match &score.answers {
                Answers::Labels(pairs) => pairs.len(),
                Answers::Values(pairs) => pairs.len(),
            }),
            validation_accuracy: grades.as_ref().map(|grades| grades.accuracy),
            validation_macro_f1: grades.as_ref().map(|grades| grades.macro_f1()),
            validation_rmse: validation.and_then(Score::rmse),
            validation_loss: validation.map(|score| score.loss),
            majority_accuracy: results.majority_accuracy(),
            baseline_rmse: data.target.as_ref().and_then(|target| results.rmse_of(target.mean)),
            recall: results.shown().grades().map(|grades| grades.recalls()).unwrap_or_default(),
            data,
            notes,
            seconds: 0.0,
            out: out.display().to_string(),
            report: out.join(REPORT).display().to_string(),
        }
    }

    /// A heading and a text for the model and for each of its scores.
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        let steps = match self.steps {
            None => "any number of steps".into(),
            Some(1) => "1 step".into(),
            Some(steps) => format!("{steps} steps"),
        };
        let mut lines = vec![("recipe", self.recipe.to_string())];
        let outcome = |trial: &Trial| {
            (if trial.chosen { "won" } else { "lost" }, format!("{trial} in cross-validation"))
        };
        lines.extend(self.cross_validation.iter().map(outcome));
        lines.push(("model", format!("{}, {steps} of {} features", self.architecture, self.width)));
        lines.push((
            if self.task == Goal::Regress { "predicts" } else { "labels" },
            labels::some(&self.labels),
        ));

        let score = |accuracy: Option<f64>, rmse: Option<f64>| {
            accuracy
                .map(|accuracy| format!("accuracy {accuracy:.4}"))
                .or(rmse.map(|rmse| format!("RMSE {}", figure(rmse))))
        };
        let training = score(self.train_accuracy, self.train_rmse);
        lines.extend(
            training
                .map(|score| ("training", format!("{score} on {} examples", self.train_examples))),
        );
        if let Some((score, count)) =
            score(self.validation_accuracy, self.validation_rmse).zip(self.validation_examples)
        {
            let f1 =
                self.validation_macro_f1.map_or(String::new(), |f1| format!(", macro F1 {f1:.4}"));
            lines.push(("validation", format!("{score} on {count} examples{f1}")));
        }
        let answer = if self.task == Goal::Regress { "the mean" } else { "the majority" };
        let baseline = score(self.majority_accuracy, self.baseline_rmse);
        lines.extend(
            baseline.map(|score| ("baseline", format!("{score} for always predicting {answer}"))),
        );
        lines
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let recalls =
            some(self.recall.iter().map(|(label, recall)| format!("{label:?} {recall:.3}")));
        let recalls = (!recalls.is_empty()).then_some(("recall", recalls));
        for (heading, text) in self.lines().into_iter().chain(recalls) {
            writeln!(f, "{heading:12}{text}")?;
        }
        writeln!(f, "report      {}", self.report)?;
        write!(f, "saved to    {} after {:.1} s", self.out, self.seconds)
    }
}
