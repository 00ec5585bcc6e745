//! The page's tables.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::fmt::{self, Formatter};

use hssm_features::grades::{Counts, LabelGrades};

use super::text::Text;

/// A confusion matrix has the largest so many classes.
const MAX_CLASSES: usize = 30;

/// A heading and a text in each row.
pub(super) fn facts(f: &mut Formatter<'_>, lines: &[(&str, String)]) -> fmt::Result {
    writeln!(f, "<table class=\"facts\">")?;
    lines.iter().try_for_each(|(heading, text)| {
        writeln!(f, "<tr><th>{heading}</th><td>{}</td></tr>", Text(text))
    })?;
    writeln!(f, "</table>")
}

/// Each label's recall as a bar, with a mark at the accuracy of always predicting the `majority`.
pub(super) fn recalls(
    f: &mut Formatter<'_>,
    grades: &LabelGrades,
    examples: usize,
    majority: f64,
) -> fmt::Result {
    let majority = 100.0 * majority;
    writeln!(
        f,
        "<p>The mark is the majority's share, {majority:.1}%: the accuracy of a model that always gives the commonest answer.</p>"
    )?;
    writeln!(f, "<div class=\"wide\"><table class=\"figures\">")?;
    writeln!(
        f,
        "<tr><th>label</th><td>examples</td><td>share</td><td>missed</td><td>false alarms</td><td>recall</td><td></td></tr>"
    )?;
    for (label, &Counts { actual, predicted, found }) in &grades.labels {
        let (share, recall) =
            (100.0 * actual as f64 / examples as f64, 100.0 * found as f64 / actual.max(1) as f64);
        let shown = if actual == 0 { "none".into() } else { format!("{recall:.1}%") };
        writeln!(
            f,
            "<tr><th>{}</th><td>{actual}</td><td>{share:.1}%</td><td>{}</td><td>{}</td><td>{shown}</td>\
             <td><div class=\"bar\"><i style=\"width:{recall:.1}%\"></i><b style=\"left:{majority:.1}%\"></b></div></td></tr>",
            Text(label),
            actual - found,
            predicted - found
        )?;
    }
    writeln!(f, "</table></div>")
}

/// A row for each true class and a column for each predicted one, shaded by its share of the row.
pub(super) fn confusion(
    f: &mut Formatter<'_>,
    grades: &LabelGrades,
    pairs: &[[Vec<String>; 2]],
) -> fmt::Result {
    let mut classes = Vec::from_iter(&grades.labels);
    classes.sort_by_key(|(_, counts)| Reverse(counts.actual));
    classes.truncate(MAX_CLASSES);
    classes.sort_by_key(|&(label, _)| label);
    let mut counts = HashMap::new();
    pairs.iter().for_each(|[actual, predicted]| {
        *counts.entry((&actual[0], &predicted[0])).or_insert(0_usize) += 1
    });

    let part = if classes.len() < grades.labels.len() {
        format!(" These are the {MAX_CLASSES} largest classes.")
    } else {
        String::new()
    };
    writeln!(f, "<p>A row is a true class, and a column a predicted one.{part}</p>")?;
    write!(f, "<div class=\"wide\"><table class=\"matrix\">\n<tr><td></td>")?;
    classes
        .iter()
        .try_for_each(|(label, _)| write!(f, "<th scope=\"col\">{}</th>", Text(label)))?;
    writeln!(f, "</tr>")?;
    for &(actual, of_row) in &classes {
        write!(f, "<tr><th scope=\"row\">{}</th>", Text(actual))?;
        for &(predicted, _) in &classes {
            let count = counts.get(&(actual, predicted)).copied().unwrap_or(0);
            let (share, kind) = (
                count as f64 / of_row.actual.max(1) as f64,
                if actual == predicted { "right" } else { "wrong" },
            );
            write!(f, "<td class=\"{kind}\" style=\"--share:{:.2}\">{count}</td>", share.sqrt())?;
        }
        writeln!(f, "</tr>")?;
    }
    writeln!(f, "</table></div>")
}
