//! JSON Lines, one JSON array or a data frame: each item is a record, a text or a list of steps.

use std::fmt;

use serde::de::{Deserializer, IgnoredAny, SeqAccess, Visitor};

use super::entry::Entry;
use super::limits::check_size;
use super::reading::Reading;
use super::table::{self, Cell, Table};
use super::tree::{Tree, without_nan};
use super::{frames, lines, names};
use crate::files::excerpt::excerpt;
use crate::{Error, Place, Result};

const MAX_KEYS: usize = 1024;

pub(super) fn read(text: String, reading: &mut Reading) -> Result<Vec<Entry>> {
    let table = parse(&without_nan(&text), reading)?;
    drop(text);
    table::entries(&table, reading)
}

fn parse(text: &str, reading: &mut Reading) -> Result<Table> {
    let (start, whole) =
        (text.trim_start(), |error: serde_json::Error| syntax(error.line(), &error));
    let first = start.lines().next().unwrap_or_default();
    let first_parses = serde_json::from_str::<IgnoredAny>(first).is_ok();
    let inside = start.strip_prefix('[').map(str::trim_start);

    if inside.is_some_and(|items| items.starts_with(['{', '"', ']']) || !first_parses) {
        let mut parser = serde_json::Deserializer::from_str(text);
        let table =
            parser.deserialize_seq(Items(Table::new(Vec::new(), Place::Row))).map_err(whole)?;
        parser.end().map_err(whole)?;
        return table;
    }

    let is_object = start.starts_with('{');
    if is_object && serde_json::from_str::<IgnoredAny>(text).is_ok() {
        let rows = match serde_json::from_str(text).map_err(whole)? {
            Tree::Record(fields) => frames::rows(fields),
            other => vec![other],
        };
        let place = if rows.len() == 1 && first_parses { Place::Line } else { Place::Row };
        collect(place, (1..).zip(rows).map(Ok))
    } else if first.trim_end() == "{" {
        // Indented records, as jq prints them.
        let records = (1..).zip(serde_json::Deserializer::from_str(text).into_iter());
        collect(Place::Row, records.map(|(row, record)| Ok((row, record.map_err(whole)?))))
    } else {
        let record = |(number, line)| {
            Ok((number, serde_json::from_str(line).map_err(|e| syntax(number, &e))?))
        };
        collect(Place::Line, lines::filled(text, reading).into_iter().map(record))
    }
}

fn collect(
    place: fn(usize) -> Place,
    items: impl Iterator<Item = Result<(usize, Tree)>>,
) -> Result<Table> {
    let mut table = Table::new(Vec::new(), place);
    for item in items {
        let (number, item) = item?;
        add(&mut table, number, item)?;
    }
    Ok(table)
}

/// Adds an item as a row, and its new keys as columns.
fn add(table: &mut Table, number: usize, item: Tree) -> Result<()> {
    let place = table.place_of(number);
    let fields = match item {
        Tree::Record(fields) => fields,
        Tree::Text(_) => vec![("text".into(), item)],
        Tree::List(_) => vec![("values".into(), item)],
        _ => {
            return Err(place.error(
                "expected a record, a text or a list of steps; --format names another format",
            ));
        }
    };

    let mut cells = Vec::new();
    for (key, value) in fields {
        let exact = table.names.iter().position(|name| *name == key);
        let is_free = |at: usize| matches!(cells.get(at), None | Some(Cell::Absent));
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
        cells.resize_with(cells.len().max(at + 1), || Cell::Absent);
        cells[at] = value.into();
    }
    table.push(number, cells);
    check_size(table.len(), table.len() * table.names.len())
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

/// Adds each item of an array to a table as soon as it is parsed.
struct Items(Table);

impl<'de> Visitor<'de> for Items {
    type Value = Result<Table>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self::Value, A::Error> {
        let mut added = Ok(());
        while let Some(item) = items.next_element()? {
            let row = self.0.len() + 1;
            added = added.and_then(|()| add(&mut self.0, row, item));
        }
        Ok(added.map(|()| self.0))
    }
}
