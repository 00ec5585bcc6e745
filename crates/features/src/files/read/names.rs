//! What columns are usually called. Earlier groups win over later ones.

use crate::ReadOptions;

pub(super) type Names = &'static [&'static [&'static str]];

pub(super) const INPUT: Names = &[
    &["text", "sentence"],
    &["review", "reviewtext", "comment", "commenttext", "content", "body", "message", "tweet"],
    &["document", "question", "phrase", "utterance", "input", "inputs"],
    &["values", "samples", "series", "sequence", "features", "steps"],
];

pub(super) const LABEL: Names = &[
    &["label", "labels"],
    &["class", "classlabel", "target", "category", "sentiment", "polarity", "intent", "y"],
];

/// Columns that only number or date the rows. pandas leaves its index unnamed.
const INDEX: &[&str] = &[
    "",
    "unnamed0",
    "id",
    "idx",
    "index",
    "row",
    "step",
    "t",
    "time",
    "timestamp",
    "date",
    "datetime",
];

/// A name without its case, spaces and punctuation.
pub(super) fn fold(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(super) fn is_index(name: &str) -> bool {
    INDEX.contains(&&*fold(name))
}

pub(super) fn is_input(name: &str, options: &ReadOptions) -> bool {
    is_among(name, INPUT, options.text_column.as_deref())
}

pub(super) fn is_label(name: &str, options: &ReadOptions) -> bool {
    is_among(name, LABEL, options.label_column.as_deref())
}

fn is_among(name: &str, names: Names, chosen: Option<&str>) -> bool {
    // A sentence that ends in a full stop is no name, even if it has one word.
    let folded = fold(name);
    names.iter().any(|group| group.contains(&&*folded)) && !name.trim().ends_with(['.', '!', '?'])
        || chosen.is_some_and(|chosen| chosen.parse::<usize>().is_err() && same(chosen, name))
}

pub(super) fn same(a: &str, b: &str) -> bool {
    a == b || !fold(a).is_empty() && fold(a) == fold(b)
}

/// Whether `--label-column none` asks to leave the file's labels alone.
pub(super) fn labels_unwanted(options: &ReadOptions) -> bool {
    options.label_column.as_deref() == Some("none")
}
