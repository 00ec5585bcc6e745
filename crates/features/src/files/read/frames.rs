//! A whole table as one JSON object, in the ways that pandas and others write it.

use std::collections::HashMap;

use super::tree::Tree;

type Fields = Vec<(String, Tree)>;

/// The rows of the object, or the object itself if it is one row.
pub(super) fn rows(mut fields: Fields) -> Vec<Tree> {
    let all =
        |test: fn(&Tree) -> bool| !fields.is_empty() && fields.iter().all(|(_, value)| test(value));
    let is_numbered = |fields: &Fields| fields.iter().all(|(key, _)| key.parse::<i64>().is_ok());
    let find = |key: &str| fields.iter().position(|field| field.0 == key);

    // `orient="split"`: {"columns": […], "data": [[…], …]}
    if let Some((columns, data)) = find("columns").zip(find("data")) {
        let names = Vec::from_iter(items(&mut fields[columns].1).into_iter().map(name));
        let row = |mut row| Tree::Record(names.iter().cloned().zip(items(&mut row)).collect());
        return items(&mut fields[data].1).into_iter().map(row).collect();
    }

    if all(|value| matches!(value, Tree::Record(_))) {
        let inside = |value: &Tree| matches!(value, Tree::Record(inner) if is_numbered(inner));
        // `orient="index"`: {"0": {"text": …}, …}
        if is_numbered(&fields) && !fields.iter().any(|(_, value)| inside(value)) {
            return fields.into_iter().map(|(_, row)| row).collect();
        }
        return from_columns(fields);
    }

    // A list for each column, as `to_dict("list")` gives. Lists of numbers alone are one recording.
    let length =
        |value: &Tree| if let Tree::List(items) = value { Some(items.len()) } else { None };
    let is_even = fields
        .iter()
        .all(|(_, value)| length(value).is_some() && length(value) == length(&fields[0].1));
    if is_even && fields.iter().any(|(_, value)| matches!(first(value), Some(Tree::Text(_)))) {
        return from_columns(fields);
    }

    // `orient="table"`, and any other wrapper of one list of records.
    let mut lists =
        fields.iter_mut().filter(|(_, value)| matches!(first(value), Some(Tree::Record(_))));
    match (lists.next(), lists.next()) {
        (Some((key, list)), None) if ["data", "rows", "records", "examples"].contains(&&**key) => {
            items(list)
        }
        _ => vec![Tree::Record(fields)],
    }
}

/// From pandas's default, {"text": {"0": …, "1": …}, …}, or from a list for each column.
fn from_columns(columns: Fields) -> Vec<Tree> {
    let (mut rows, mut places) = (Vec::<Fields>::new(), HashMap::new());
    for (name, mut column) in columns {
        let cells = match column {
            Tree::Record(cells) => cells,
            _ => (0..).map(|at: usize| at.to_string()).zip(items(&mut column)).collect(),
        };
        for (index, cell) in cells {
            let at = *places.entry(index).or_insert(rows.len());
            rows.resize_with(rows.len().max(at + 1), Vec::new);
            rows[at].push((name.clone(), cell));
        }
    }
    rows.into_iter().map(Tree::Record).collect()
}

fn items(list: &mut Tree) -> Vec<Tree> {
    if let Tree::List(items) = list { std::mem::take(items) } else { Vec::new() }
}

fn first(list: &Tree) -> Option<&Tree> {
    if let Tree::List(items) = list { items.first() } else { None }
}

fn name(column: Tree) -> String {
    match column {
        Tree::Text(name) => name,
        Tree::Whole(number) => number.to_string(),
        _ => String::new(),
    }
}
