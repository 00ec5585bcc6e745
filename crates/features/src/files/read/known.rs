//! Which spellings mean one class, and which of them a model knows.

use std::collections::HashMap;

use super::decode;
use super::number::{is_whole, value_of};

/// The ways in which the sentiment sets spell their two classes.
const SENTIMENT: [[&str; 2]; 3] = [["negative", "positive"], ["neg", "pos"], ["0", "1"]];

/// A model's labels, found under any spelling.
pub(super) struct Known<'a> {
    pub labels: &'a [String],
    by_key: HashMap<String, &'a str>,
}

impl<'a> Known<'a> {
    pub fn new(labels: &'a [String]) -> Self {
        let mut by_key: HashMap<_, _> = labels.iter().map(|label| (key(label), &**label)).collect();

        // A model of sentiment also knows the other spellings of its two classes.
        let pair =
            SENTIMENT.iter().find_map(|pair| Some([*by_key.get(pair[0])?, *by_key.get(pair[1])?]));
        if let Some(pair) = pair.filter(|_| labels.len() == 2) {
            by_key.extend(
                SENTIMENT.iter().flat_map(|other| other.map(String::from).into_iter().zip(pair)),
            );
        }
        Self { labels, by_key }
    }

    pub fn has(&self, label: &str) -> bool {
        !self.labels.is_empty() && self.find(label).is_some()
    }

    pub fn find(&self, label: &str) -> Option<&'a str> {
        let exact = self.labels.iter().find(|known| *known == label);
        exact.map(String::as_str).or_else(|| self.by_key.get(&key(label)).copied())
    }
}

/// A label without stray or invisible spaces, and with its accents composed.
pub(super) fn tidy(label: &str) -> String {
    let words =
        label.split(|c: char| c.is_whitespace() || ['\0', '\u{200B}', '\u{FEFF}'].contains(&c));
    decode::normalised(&words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" "))
}

/// A whole number as NumPy's `savetxt` spells it, `1.0000e+00`, becomes `1`.
pub(super) fn plain(label: String) -> String {
    let has_exponent = label.contains(['.', ','])
        && ["e+", "e-", "E+", "E-"].iter().any(|mark| label.contains(mark));
    match value_of(&label) {
        Some(value) if has_exponent && is_whole(value) && value.abs() < 1e15 => {
            (value as i64).to_string()
        }
        _ => label,
    }
}

/// What the spellings of one class have in common. Short codes, such as `a` and `A`, keep their case.
pub(super) fn key(label: &str) -> String {
    let label = plain(tidy(label));
    let whole = match label.split_once(['.', ',']) {
        Some((whole, "0" | "00")) => whole,
        _ => &label,
    };
    match whole.strip_prefix('+').unwrap_or(whole) {
        number if number.parse::<i64>().is_ok() => number.into(),
        _ if label.chars().count() > 2 => label.to_lowercase(),
        _ => label,
    }
}
