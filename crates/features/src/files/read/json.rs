//! JSON Lines, or one JSON array: each item is a record, a text or a list of steps.

use std::fmt;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use super::entry::{Entry, Place};
use super::limits::check_size;
use super::reading::Reading;
use super::table::{Cell, Table};
use super::{lines, names, rows};
use crate::files::excerpt::excerpt;
use crate::{Error, Result};

const MAX_KEYS: usize = 1024;

pub(super) fn read(text: &str, reading: &mut Reading) -> Result<Vec<Entry>> {
    let mut table = Table { names: Vec::new(), rows: Vec::new(), delimiter: ',' };
    let mut cells = 0;
    let mut push = |place, record| {
        cells += add(&mut table, place, record)?;
        check_size(0, cells)
    };
    let first = text.trim_start().lines().next().unwrap_or_default();
    let inside = text.trim_start().strip_prefix('[').map(str::trim_start);
    let first_parses = serde_json::from_str::<Record>(first);
    if inside.is_some_and(|items| items.starts_with(['{', '"', ']']) || first_parses.is_err()) {
        let records: Vec<Record> = serde_json::from_str(text).map_err(|e| syntax(e.line(), &e))?;
        (1..).zip(records).try_for_each(|(row, record)| push(Place::Row(row), record))?;
    } else if first.trim_end() == "{" {
        // Indented records, as jq prints them.
        for (row, record) in (1..).zip(serde_json::Deserializer::from_str(text).into_iter()) {
            push(Place::Row(row), record.map_err(|e| syntax(e.line(), &e))?)?;
        }
    } else {
        for (number, line) in lines::filled(text, reading) {
            push(Place::Line(number), serde_json::from_str(line).map_err(|e| syntax(number, &e))?)?;
        }
    }
    rows::entries(table, reading)
}

/// Adds a row, and gives its number of cells.
fn add(table: &mut Table, place: Place, record: Record) -> Result<usize> {
    let mut cells = Vec::new();
    for (key, cell) in record.0 {
        let exact = table.names.iter().position(|name| *name == key);
        let is_free = |at: usize| matches!(cells.get(at), None | Some(Cell::Missing));
        let alike = |&at: &usize| is_free(at) && names::same(&table.names[at], &key);
        let at = match exact.or_else(|| (0..table.names.len()).find(alike)) {
            Some(at) if is_free(at) => at,
            Some(_) => return Err(place.error(format!("the key {} comes twice", excerpt(&key)))),
            None if table.names.len() == MAX_KEYS => {
                return Err(place.error(format!("over the limit of {MAX_KEYS} different keys")));
            }
            None => {
                table.names.push(key);
                table.names.len() - 1
            }
        };
        cells.resize_with(cells.len().max(at + 1), || Cell::Missing);
        cells[at] = cell;
    }
    let count = cells.len();
    table.rows.push((place, cells));
    Ok(count)
}

fn syntax(line: usize, error: &serde_json::Error) -> Error {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0);
    let column = error.column();
    Error::at(
        line,
        format!("invalid JSON at character {column}: {cause}; --format names another format"),
    )
}

/// An item's fields in the file's order, which a `Value` would lose.
struct Record(Vec<(String, Cell)>);

impl<'de> Deserialize<'de> for Record {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Record {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a record, a text or a list of steps")
    }

    fn visit_str<E>(self, text: &str) -> Result<Self, E> {
        Ok(Self(vec![("text".into(), Cell::Text(text.into()))]))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, steps: A) -> Result<Self, A::Error> {
        let steps = Value::deserialize(SeqAccessDeserializer::new(steps))?;
        Ok(Self(vec![("values".into(), steps.into())]))
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((key, value)) = map.next_entry::<String, Value>()? {
            self.0.push((key, value.into()));
        }
        Ok(self)
    }
}
