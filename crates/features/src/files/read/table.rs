//! The common form of CSV, TSV, JSON Lines and Parquet.

use serde_json::Value;

use super::entry::Place;
use crate::files::excerpt::excerpt;
use crate::{Result, Samples};

pub(super) struct Table {
    /// Empty if there is no header.
    pub names: Vec<String>,
    /// A row may stop short of the last columns.
    pub rows: Vec<(Place, Vec<Cell>)>,
    pub delimiter: char,
}

pub(super) enum Cell {
    Missing,
    Text(String),
    Samples(Samples),
    /// What is wrong with it, which matters only if its column is used.
    Unusable(String),
}

impl Table {
    pub fn width(&self) -> usize {
        self.rows.iter().map(|row| row.1.len()).fold(self.names.len(), usize::max)
    }

    /// A column's number and name, for a message.
    pub fn title(&self, at: usize) -> String {
        match self.names.get(at).filter(|name| !name.is_empty()) {
            Some(name) => format!("{} ({})", at + 1, excerpt(name)),
            None => (at + 1).to_string(),
        }
    }
}

pub(super) fn cell(cells: &[Cell], at: usize) -> &Cell {
    cells.get(at).unwrap_or(&Cell::Missing)
}

impl Cell {
    /// The trimmed text, which is empty for any other kind of cell.
    pub fn text(&self) -> &str {
        if let Self::Text(text) = self { text.trim() } else { "" }
    }
}

impl From<Value> for Cell {
    fn from(value: Value) -> Self {
        match value {
            // pandas reads an empty text as missing, and writes it back as null.
            Value::Null => Self::Text(String::new()),
            Value::String(text) => Self::Text(text),
            Value::Bool(_) | Value::Number(_) => Self::Text(value.to_string()),
            Value::Array(steps) => samples(&steps).map_or_else(Self::Unusable, Self::Samples),
            Value::Object(_) => Self::Unusable("expected a text or a list, found a record".into()),
        }
    }
}

/// A list of numbers, or a list of steps that are lists of numbers.
fn samples(steps: &[Value]) -> Result<Samples, String> {
    fn features(step: &Value) -> &[Value] {
        step.as_array().map_or(std::slice::from_ref(step), Vec::as_slice)
    }
    let width = features(steps.first().ok_or("the list has no step")?).len();
    let mut values = Vec::new();
    for (step, features) in (1..).zip(steps.iter().map(features)) {
        if features.len() != width {
            return Err(format!(
                "step {step} has {} values, and step 1 has {width}",
                features.len()
            ));
        }
        for value in features {
            let wrong =
                || format!("step {step} holds {}, not a number", excerpt(&value.to_string()));
            values.push(value.as_f64().ok_or_else(wrong)? as f32);
        }
    }
    Samples::new(width, values).map_err(|error| error.to_string())
}
