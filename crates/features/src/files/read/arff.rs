//! Weka's ARFF: `@attribute` lines, then a row for each example after `@data`.

use super::entry::Entry;
use super::limits::check_size;
use super::number::value_of;
use super::reading::Reading;
use super::table::{self, Cell, Steps, Table};
use super::{lines, names};
use crate::files::excerpt::excerpt;
use crate::{Error, Place, Result, Task};

struct Attribute {
    name: String,
    kind: Kind,
}

enum Kind {
    Numeric,
    /// One of these classes.
    Nominal(Vec<String>),
    /// A string or a date.
    Text,
    /// A table in each cell, whose columns have these names.
    Relational(Vec<String>),
}

pub(super) fn read(text: &str, reading: &mut Reading) -> Result<Vec<Entry>> {
    let lines =
        lines::filled(text, reading).into_iter().map(|(number, line)| (number, line.trim()));
    let mut lines = lines.filter(|(_, line)| !line.starts_with('%'));
    let attributes = attributes(&mut lines)?;

    let names = attributes.iter().map(|attribute| attribute.name.clone()).collect();
    let mut table = Table::new(names, Place::Line);
    for (number, line) in lines {
        table.push(number, row(line, &attributes).map_err(|problem| Error::at(number, problem))?);
        check_size(table.len(), table.len() * attributes.len())?;
    }

    // Weka predicts the last attribute. A sparse file of words has its one class first.
    let is_nominal = |&at: &usize| matches!(attributes[at].kind, Kind::Nominal(_));
    let nominal = Vec::from_iter((0..attributes.len()).filter(is_nominal));
    let last = attributes.len().saturating_sub(1);
    let is_numeric = matches!(attributes[last].kind, Kind::Numeric);
    let may_regress = reading.options.label_column.is_none() && reading.options.task.is_none();
    table.label = match nominal[..] {
        _ if is_numeric && reading.options.task == Some(Task::Regress) => Some(last),
        [.., at] if at == last => Some(at),
        [at] => Some(at),
        [] if is_numeric && may_regress && reading.needs_labels() => {
            reading.declared = Some(Task::Regress);
            Some(last)
        }
        _ => None,
    };
    table::entries(&table, reading)
}

/// Reads up to `@data`.
fn attributes<'a>(lines: &mut impl Iterator<Item = (usize, &'a str)>) -> Result<Vec<Attribute>> {
    let (mut attributes, mut is_inside) = (Vec::<Attribute>::new(), false);
    for (number, line) in lines {
        let (tag, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let wrong = |what| Error::at(number, format!("expected {what}, found {}", excerpt(line)));
        match &*tag.to_lowercase() {
            "@data" if attributes.is_empty() => return Err(wrong("an @attribute")),
            "@data" => return Ok(attributes),
            "@relation" => {}
            "@end" => is_inside = false,
            "@attribute" => {
                let attribute =
                    attribute(rest).ok_or_else(|| wrong("a name and a type of ARFF"))?;
                match attributes.last_mut().map(|outer| &mut outer.kind) {
                    Some(Kind::Relational(inner)) if is_inside => inner.push(attribute.name),
                    _ => {
                        is_inside = matches!(attribute.kind, Kind::Relational(_));
                        attributes.push(attribute);
                    }
                }
            }
            _ => return Err(wrong("@relation, @attribute or @data, as in an ARFF file")),
        }
    }
    Err(Error::invalid("there is no @data line, as an ARFF file has"))
}

fn attribute(declaration: &str) -> Option<Attribute> {
    let (name, rest) = word(declaration, &[' ', '\t', '{']).ok()?;
    let kind = match rest.trim().strip_prefix('{') {
        Some(classes) => Kind::Nominal(words(classes.rsplit_once('}')?.0).ok()?),
        None => match &*rest.split_whitespace().next()?.to_lowercase() {
            "numeric" | "real" | "integer" => Kind::Numeric,
            "string" | "date" => Kind::Text,
            "relational" => Kind::Relational(Vec::new()),
            _ => return None,
        },
    };
    Some(Attribute { name, kind })
}

fn row(line: &str, attributes: &[Attribute]) -> Result<Vec<Cell>, String> {
    let mut values = match line.strip_prefix('{') {
        Some(pairs) => sparse(pairs, attributes)?,
        None => words(line)?,
    };
    // A weight, such as {2}, or a comma may end the row.
    if values.len() == attributes.len() + 1 {
        values.pop_if(|last| last.is_empty() || last.starts_with('{'));
    }
    if values.len() != attributes.len() {
        return Err(format!(
            "expected {} values, one for each @attribute, found {}",
            attributes.len(),
            values.len()
        ));
    }

    let cell = |(value, Attribute { name, kind }): (String, &Attribute)| match kind {
        _ if value == "?" => Ok(Cell::Text(String::new())),
        Kind::Relational(inner) => relation(&value, inner).map(Cell::Steps),
        Kind::Nominal(classes)
            if !classes.iter().any(|class| class.eq_ignore_ascii_case(&value)) =>
        {
            Err(format!(
                "{} isn't among the values of @attribute {}",
                excerpt(&value),
                excerpt(name)
            ))
        }
        _ => Ok(Cell::Text(value)),
    };
    values.into_iter().zip(attributes).map(cell).collect()
}

/// A row such as `{0 1.5, 3 b}`, in which every other value is zero or the first class.
fn sparse(mut pairs: &str, attributes: &[Attribute]) -> Result<Vec<String>, String> {
    let zero = |attribute: &Attribute| match &attribute.kind {
        Kind::Nominal(classes) => classes.first().cloned().unwrap_or_default(),
        _ => "0".into(),
    };
    let mut values = Vec::from_iter(attributes.iter().map(zero));
    while !pairs.trim_start().starts_with('}') {
        let (index, rest) = word(pairs, &[' ', '\t'])?;
        let slot = index.parse().ok().and_then(|at: usize| values.get_mut(at));
        let slot =
            slot.ok_or_else(|| format!("{} is the number of no @attribute", excerpt(&index)))?;
        (*slot, pairs) = word(rest, &[',', '}'])?;
        pairs = pairs.strip_prefix(',').unwrap_or(pairs);
    }
    Ok(values)
}

/// The table in a cell. In the UEA archive its columns are numbered steps, and each row is a channel.
fn relation(cell: &str, columns: &[String]) -> Result<Steps, String> {
    let value = |word: String| match &*word {
        "?" => Ok(f32::NAN),
        _ => value_of(&word)
            .map(|value| value as f32)
            .ok_or_else(|| format!("{} is not a number", excerpt(&word))),
    };
    let row = |line| words(line)?.into_iter().map(value).collect::<Result<Vec<_>, _>>();
    let rows = cell.lines().map(row).collect::<Result<Vec<_>, _>>()?;
    if rows.is_empty() || rows.iter().any(|row| row.len() != columns.len()) {
        return Err(format!("each row of a relational value needs {} numbers", columns.len()));
    }

    let stems = Vec::from_iter(columns.iter().map(|name| names::numbered(name)));
    if stems.iter().all(|stem| stem.is_some() && *stem == stems[0]) {
        let values = (0..columns.len()).flat_map(|step| rows.iter().map(move |row| row[step]));
        Ok(Steps::padded(rows.len(), values.collect()))
    } else {
        Ok(Steps::padded(columns.len(), rows.concat()))
    }
}

/// The values of a list with commas or tabs between them.
fn words(mut rest: &str) -> Result<Vec<String>, String> {
    let mut found = Vec::new();
    loop {
        let (value, after) = word(rest, &[',', '\t'])?;
        found.push(value);
        match after.strip_prefix([',', '\t']) {
            Some(after) => rest = after,
            None if after.is_empty() || after.starts_with('%') => return Ok(found),
            None => return Err(format!("expected a comma before {}", excerpt(after))),
        }
    }
}

/// The first value of a text, up to its closing quote or one of the `ends`, and what follows it.
fn word<'a>(text: &'a str, ends: &[char]) -> Result<(String, &'a str), String> {
    let text = text.trim_start();
    let mut characters = text.chars();
    let Some(quote) = characters.next().filter(|c| ['\'', '"'].contains(c)) else {
        let (value, rest) = text.split_at(text.find(ends).unwrap_or(text.len()));
        return Ok((value.trim_end().into(), rest));
    };

    let mut value = String::new();
    loop {
        value.push(match characters.next().ok_or("a quote is never closed")? {
            end if end == quote => return Ok((value, characters.as_str().trim_start_matches(' '))),
            '\\' => match characters.next().ok_or("a quote is never closed")? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                other => other,
            },
            other => other,
        });
    }
}
