//! From the labels of a file to numbered classes.

use std::collections::{BTreeSet, HashMap};

use crate::error::refuse;
use crate::{Error, Result};

const MAX_CLASSES: usize = 1024;

pub(crate) struct Classes {
    /// Sorted by their spelling in the file; by value if all are numbers.
    pub names: Vec<String>,
    /// The class of each label that was given.
    pub of_label: Vec<usize>,
}

impl Classes {
    pub fn new<'a>(
        labels: impl Iterator<Item = &'a String> + Clone,
        renamings: &[(String, String)],
    ) -> Result<Self> {
        let mut distinct = Vec::from_iter(BTreeSet::from_iter(labels.clone().map(String::as_str)));
        if distinct.iter().all(|label| label.parse::<f64>().is_ok()) {
            let value = |label: &str| label.parse::<f64>().unwrap_or_default();
            distinct.sort_by(|a, b| value(a).total_cmp(&value(b)));
        }
        for (old, _) in renamings {
            refuse(
                !distinct.contains(&old.as_str()),
                format!(
                    "--label-names renames {old:?}, which is not among the labels: {}",
                    some(&distinct)
                ),
            )?;
        }
        let mut names = Vec::new();
        let mut numbers = HashMap::new();
        let mut class_of = HashMap::new();
        for label in distinct {
            let name = renamed(label, renamings);
            let class = *numbers.entry(name).or_insert_with(|| {
                names.push(name);
                names.len() - 1
            });
            class_of.insert(label, class);
        }
        if !(2..=MAX_CLASSES).contains(&names.len()) {
            return Err(Error::Data(format!(
                "training needs 2 to {MAX_CLASSES} classes, and the data has {} ({}); \
                 if the wrong column was read, give --label-column, and to predict a number, --task regress",
                names.len(),
                some(&names)
            )));
        }
        let of_label = labels.map(|label| class_of[label.as_str()]).collect();
        Ok(Self { names: names.into_iter().map(String::from).collect(), of_label })
    }
}

/// A label's name in the model.
pub(crate) fn renamed<'a>(label: &'a str, renamings: &'a [(String, String)]) -> &'a str {
    renamings.iter().find(|(old, _)| old == label).map_or(label, |(_, new)| new)
}

/// The first few labels, for a message.
pub(crate) fn some(labels: &[impl AsRef<str>]) -> String {
    let quote = |label: &str| format!("{:?}", label.chars().take(40).collect::<String>());
    let shown: Vec<String> = labels.iter().take(6).map(|label| quote(label.as_ref())).collect();
    shown.join(", ") + if labels.len() > shown.len() { ", ..." } else { "" }
}
