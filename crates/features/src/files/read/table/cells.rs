//! The common form of CSV, JSON, Parquet, ARFF and workbooks.
//!
//! A table is kept as delimited text, and a row is cut into fields each time that it is asked for. A
//! string for each cell would take ten times the file's size.

use std::borrow::Cow;
use std::collections::HashMap;

use crate::files::excerpt::excerpt;
use crate::files::read::channels::Heading;
use crate::files::read::fields::{Dialect, Rows};
use crate::files::read::gaps;
use crate::files::read::tree::Tree;
use crate::{Error, Place};

pub(crate) struct Table {
    /// Empty if there is no header.
    pub names: Vec<String>,
    /// The column that the format itself marks as the label.
    pub label: Option<usize>,
    pub dialect: Dialect,
    text: String,
    rows: Vec<Start>,
    /// The most fields in a row. A row may stop short of the last columns.
    width: usize,
    place: fn(usize) -> Place,
    /// The cells that are no text, by row and column.
    others: HashMap<(usize, usize), Cell>,
}

struct Start {
    /// The row's number in the file.
    number: usize,
    /// Its first byte in the text.
    offset: usize,
}

pub(crate) enum Cell {
    /// A record lacks the key.
    Absent,
    Text(String),
    Steps(Steps),
    /// A list of strings, which may be labels.
    Words(Vec<String>),
    /// What is wrong with it, which matters only if its column is used.
    Unusable(String),
}

/// A series in one cell. NaN is a gap.
pub(crate) struct Steps {
    pub width: usize,
    pub values: Vec<f32>,
}

/// One row.
pub(super) struct Record<'a> {
    pub place: Place,
    fields: Vec<Cow<'a, str>>,
    table: &'a Table,
    index: usize,
}

impl Table {
    /// A table that [`Self::push`] fills. `place` says what a row's number counts.
    pub fn new(names: Vec<String>, place: fn(usize) -> Place) -> Self {
        let (text, rows, others) = Default::default();
        Self { names, label: None, dialect: Dialect::OWN, text, rows, width: 0, place, others }
    }

    /// A table whose rows are in `text`, each given as its line and its first byte.
    pub fn over(
        text: String,
        dialect: Dialect,
        names: Vec<String>,
        width: usize,
        rows: Vec<(usize, usize)>,
    ) -> Self {
        let rows = rows.into_iter().map(|(number, offset)| Start { number, offset }).collect();
        Self { text, dialect, rows, width, ..Self::new(names, Place::Line) }
    }

    pub fn push(&mut self, number: usize, mut cells: Vec<Cell>) {
        if cells.is_empty() {
            cells.push(Cell::Absent);
        }
        let row = self.rows.len();
        self.rows.push(Start { number, offset: self.text.len() });
        self.width = self.width.max(cells.len());

        let field = |(at, cell)| match cell {
            Cell::Text(text) => text,
            other => {
                self.others.insert((row, at), other);
                String::new()
            }
        };
        Dialect::OWN.write_row(&mut self.text, cells.into_iter().enumerate().map(field));
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn place_of(&self, number: usize) -> Place {
        (self.place)(number)
    }

    pub(super) fn place(&self, row: usize) -> Place {
        self.place_of(self.rows[row].number)
    }

    pub(super) fn heading(&self) -> Heading<'_> {
        Heading { names: &self.names, width: self.width.max(self.names.len()) }
    }

    pub(super) fn record(&self, index: usize) -> Record<'_> {
        // Each row was cut once without an error, when the table was made.
        let row = Rows::new(&self.text[self.rows[index].offset..], 1, self.dialect).next();
        let fields = row.and_then(Result::ok).map_or(Vec::new(), |row| row.fields);
        Record { place: self.place(index), fields, table: self, index }
    }

    pub(super) fn records(&self) -> impl Iterator<Item = Record<'_>> {
        (0..self.len()).map(|index| self.record(index))
    }
}

impl<'a> Record<'a> {
    /// The trimmed text of a cell, which is empty for any other kind.
    pub fn text(&self, at: usize) -> &str {
        self.fields.get(at).map_or("", |field| field.trim())
    }

    /// The text of a cell as it stands.
    pub fn field(&self, at: usize) -> &str {
        self.fields.get(at).map_or("", |field| field)
    }

    /// A cell that is no text.
    pub fn other(&self, at: usize) -> Option<&'a Cell> {
        match self.fields.get(at) {
            None => Some(&Cell::Absent),
            Some(field) if field.is_empty() => self.table.others.get(&(self.index, at)),
            Some(_) => None,
        }
    }

    pub fn error(&self, at: usize, problem: impl AsRef<str>) -> Error {
        self.place.error(format!("column {}: {}", self.table.heading().title(at), problem.as_ref()))
    }
}

impl Steps {
    /// Without the steps of NaN at the end.
    pub fn padded(width: usize, mut values: Vec<f32>) -> Self {
        gaps::unpad(width, &mut values);
        Self { width, values }
    }

    /// From a list of numbers, or a list of steps that are lists of numbers.
    pub(super) fn from_list(steps: &[Tree]) -> Result<Self, String> {
        fn features(step: &Tree) -> &[Tree] {
            if let Tree::List(features) = step { features } else { std::slice::from_ref(step) }
        }
        let width = features(steps.first().ok_or("the list has no step")?).len();
        let mut values = Vec::new();
        for (step, features) in (1..).zip(steps.iter().map(features)) {
            if features.len() != width || width == 0 {
                return Err(format!(
                    "step {step} has {} values, and step 1 has {width}",
                    features.len()
                ));
            }
            for feature in features {
                values.push(match *feature {
                    Tree::Whole(value) => value as f32,
                    Tree::Number(value) => value as f32,
                    Tree::Null => f32::NAN,
                    Tree::Text(ref text) => {
                        return Err(format!("step {step} holds {}, not a number", excerpt(text)));
                    }
                    _ => return Err(format!("step {step} holds a list or a record, not a number")),
                });
            }
        }
        Ok(Self { width, values })
    }
}

impl From<Tree> for Cell {
    fn from(value: Tree) -> Self {
        let word =
            |item: &Tree| if let Tree::Text(word) = item { Some(word.clone()) } else { None };
        match value {
            // pandas reads an empty text as missing, and writes it back as null.
            Tree::Null => Self::Text(String::new()),
            Tree::Text(text) => Self::Text(text),
            Tree::Whole(number) => Self::Text(number.to_string()),
            Tree::Number(number) => Self::Text(
                serde_json::Number::from_f64(number).map_or(String::new(), |n| n.to_string()),
            ),
            Tree::List(items) => match items.iter().map(word).collect() {
                Some(words) => Self::Words(words),
                None => Steps::from_list(&items).map_or_else(Self::Unusable, Self::Steps),
            },
            Tree::Record(_) => Self::Unusable("expected a text or a list, found a record".into()),
        }
    }
}
