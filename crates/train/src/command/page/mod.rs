//! One self-contained HTML page about a model. It has no script, and loads nothing.

mod chart;
mod cost;
mod tables;
mod text;

use std::fmt::{self, Display, Formatter};

use hssm_features::Task as Goal;

use self::chart::{Chart, Marks};
pub(super) use self::cost::QueryCost;
use self::tables::{confusion, facts, recalls};
use self::text::Text;
use super::report::{Report, Results};
use crate::export::REPORT_START;
use crate::progress::Log;
use crate::score::Answers;

const HEAD: &str = r#"<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Training report</title>"#;
const STYLE: &str = include_str!("style.css");

/// The losses of neighbouring batches are averaged into about so many points.
const CURVE_POINTS: usize = 60;
/// Of more examples than this, every so many-th is drawn.
const MAX_DOTS: usize = 1500;

/// The same data, flags and seed give the same page, so it has no time in it.
pub(super) struct Page<'a> {
    pub report: &'a Report,
    pub results: &'a Results,
    pub log: &'a Log,
    pub cost: QueryCost,
}

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{REPORT_START}{HEAD}\n<style>\n{STYLE}</style>\n<h1>Training report</h1>")?;
        writeln!(f, "<h2>What was read</h2>")?;
        facts(f, &self.report.data.lines())?;
        if !self.report.notes.is_empty() {
            writeln!(f, "<h2>Notes and warnings</h2>\n<ul>")?;
            self.report.notes.iter().try_for_each(|note| writeln!(f, "<li>{}</li>", Text(note)))?;
            writeln!(f, "</ul>")?;
        }
        writeln!(f, "<h2>The model</h2>")?;
        facts(f, &self.report.lines())?;

        self.curve(f)?;
        self.answers(f)?;
        writeln!(f, "<h2>The cost of an encrypted query</h2>")?;
        facts(f, &self.cost.lines)?;
        writeln!(
            f,
            "<p><code>infer --model DIR --input FILE</code> times a query on your machine.</p>\n</html>"
        )
    }
}

impl Page<'_> {
    fn curve(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "<h2>Learning curve</h2>")?;
        let Log { losses, errors, .. } = self.log;
        if !losses.is_empty() {
            let size = losses.len().div_ceil(CURVE_POINTS);
            let point = |(at, run): (usize, &[f32])| {
                (
                    (at * size + run.len()) as f64,
                    f64::from(run.iter().sum::<f32>()) / run.len() as f64,
                )
            };
            let points = losses.chunks(size).enumerate().map(point).collect();
            return Chart { x: "updates", y: "training loss", points, marks: Marks::Line }.fmt(f);
        }
        if errors.is_empty() {
            return writeln!(f, "<p>This model is solved in one step, so it has no curve.</p>");
        }

        writeln!(
            f,
            "<p>This model is solved in one step. The curve shows what more examples bring, on a part of the training data that is held out.</p>"
        )?;
        let y = if self.report.task == Goal::Regress {
            "share of the variance left"
        } else {
            "share of errors"
        };
        let points = errors.iter().map(|&(examples, error)| (examples as f64, error)).collect();
        Chart { x: "training examples", y, points, marks: Marks::Line }.fmt(f)
    }

    fn answers(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let source = match self.results.validation {
            Some(_) => "<p>On the validation data.</p>",
            None => {
                "<p>On the training data, which flatters a model. <code>--validation</code> or <code>--hold-out</code> scores it on others.</p>"
            }
        };
        let score = self.results.shown();
        match &score.answers {
            Answers::Values(pairs) => {
                writeln!(f, "<h2>Predicted against true</h2>\n{source}")?;
                let points =
                    pairs.iter().copied().step_by(pairs.len().div_ceil(MAX_DOTS).max(1)).collect();
                Chart { x: "true", y: "predicted", points, marks: Marks::Agreement }.fmt(f)
            }
            Answers::Labels(pairs) => {
                let grades = score.grades().unwrap_or_default();
                writeln!(f, "<h2>Recall</h2>\n{source}")?;
                recalls(
                    f,
                    &grades,
                    pairs.len(),
                    self.report.majority_accuracy.unwrap_or_default(),
                )?;
                if self.report.task == Goal::Classify {
                    writeln!(f, "<h2>Confusion matrix</h2>")?;
                    confusion(f, &grades, pairs)?;
                }
                Ok(())
            }
        }
    }
}
