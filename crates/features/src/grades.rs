//! How well answers agree with the truth. `train` and `infer` report the same figures.

use std::collections::BTreeMap;

/// The agreement of labels. A class is a set of one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LabelGrades {
    /// The share of examples that got exactly their labels.
    pub accuracy: f64,
    /// Each label that is true or given of some example.
    pub labels: BTreeMap<String, Counts>,
}

/// The examples of one label.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    /// Those that have it.
    pub actual: usize,
    /// Those that were given it.
    pub predicted: usize,
    /// Those that have it and were given it.
    pub found: usize,
}

impl LabelGrades {
    /// From the true labels and the predicted ones of each example.
    pub fn new<'a>(examples: impl Iterator<Item = (&'a [String], &'a [String])>) -> Self {
        let (mut labels, mut right, mut count) =
            (BTreeMap::<&str, Counts>::new(), 0_usize, 0_usize);
        for (actual, predicted) in examples {
            predicted.iter().for_each(|label| labels.entry(label).or_default().predicted += 1);
            for label in actual {
                let counts = labels.entry(label).or_default();
                counts.actual += 1;
                counts.found += usize::from(predicted.contains(label));
            }
            let is_right = actual.len() == predicted.len()
                && actual.iter().all(|label| predicted.contains(label));
            (right, count) = (right + usize::from(is_right), count + 1);
        }
        let labels = labels.into_iter().map(|(label, counts)| (label.into(), counts)).collect();
        Self { accuracy: right as f64 / count.max(1) as f64, labels }
    }

    /// The mean F1 of the labels, in which a rare one counts as much as a common one.
    pub fn macro_f1(&self) -> f64 {
        let f1 =
            |counts: &Counts| 2.0 * counts.found as f64 / (counts.actual + counts.predicted) as f64;
        self.labels.values().map(f1).sum::<f64>() / self.labels.len().max(1) as f64
    }

    /// For each label that some example has, the share of those that were given it.
    pub fn recalls(&self) -> BTreeMap<String, f64> {
        let present = self.labels.iter().filter(|(_, counts)| counts.actual > 0);
        present
            .map(|(label, counts)| (label.clone(), counts.found as f64 / counts.actual as f64))
            .collect()
    }
}

/// The root of the mean squared difference, from the true and the predicted value of each example.
pub fn rmse(examples: impl ExactSizeIterator<Item = (f64, f64)>) -> f64 {
    let count = examples.len().max(1) as f64;
    (examples.map(|(actual, predicted)| (actual - predicted).powi(2)).sum::<f64>() / count).sqrt()
}

/// A value in any units, to about five digits.
pub fn figure(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        1e-4..1e9 => {
            format!("{value:.*}", (4 - value.abs().log10().floor() as i32).max(0) as usize)
        }
        _ => format!("{value:.4e}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missed_rare_class_halves_the_macro_f1() {
        let sets = |sets: &[&str]| {
            Vec::from_iter(sets.iter().map(|set| Vec::from_iter(set.chars().map(String::from))))
        };
        let grades = |actual: &[&str], predicted: &[&str]| {
            LabelGrades::new(
                sets(actual)
                    .iter()
                    .map(|set| &set[..])
                    .zip(sets(predicted).iter().map(|set| &set[..])),
            )
        };
        let lazy = grades(&["a", "a", "a", "b"], &["a"; 4]);
        assert_eq!((lazy.accuracy, lazy.macro_f1(), lazy.recalls()["b"]), (0.75, 3.0 / 7.0, 0.0));
        let several = grades(&["ab", "a", ""], &["ba", "ab", ""]);
        assert_eq!((several.accuracy, several.macro_f1()), (2.0 / 3.0, (1.0 + 2.0 / 3.0) / 2.0));
        assert_eq!(rmse([(1.0, 0.0), (0.0, 7.0)].into_iter()), 5.0);
    }
}
