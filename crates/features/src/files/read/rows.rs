//! Turns each row of a table into an example and its label.

use super::columns::{self, Input};
use super::entry::{Entry, text_example};
use super::number::Numbers;
use super::reading::Reading;
use super::table::{Cell, Table, cell};
use crate::{Error, Example, Result, Samples};

/// What is wrong with one cell of a row.
struct Fault {
    column: usize,
    problem: String,
}

pub(super) fn entries(table: Table, reading: &mut Reading) -> Result<Vec<Entry>> {
    if table.rows.is_empty() {
        return Err(Error::Empty);
    }
    let (input, label_column) = columns::choose(&table, reading)?;

    // The decimal mark is judged from all rows before any is parsed.
    let mut numbers = Numbers::new(reading.options.decimal, table.delimiter);
    if let Input::Series(columns) = &input {
        numbers.observe(table.rows.iter().flat_map(|(_, cells)| texts(cells, columns)));
    }

    let mut entries = Vec::with_capacity(table.rows.len());
    for &(place, ref cells) in &table.rows {
        let located = |Fault { column, problem }| {
            place.error(format!("column {}: {problem}", table.title(column)))
        };
        let label = label(cells, label_column).map_err(located)?;
        let example = match &input {
            Input::Series(columns) => series(cells, columns, &mut numbers),
            &Input::Column(column) => example(cells, column),
        };
        entries.push(Entry { place, example: example.map_err(located)?, label });
    }
    Ok(entries)
}

fn texts<'a>(cells: &'a [Cell], columns: &'a [usize]) -> impl Iterator<Item = &'a str> {
    columns.iter().map(|&at| cell(cells, at).text())
}

/// Empty if the row has none.
fn label(cells: &[Cell], column: Option<usize>) -> Result<String, Fault> {
    let Some(column) = column else { return Ok(String::new()) };
    match cell(cells, column) {
        Cell::Text(label) => Ok(label.clone()),
        Cell::Missing => Ok(String::new()),
        _ => Err(Fault { column, problem: "a label must be one word or number".into() }),
    }
}

/// An example that is all in one cell.
fn example(cells: &[Cell], column: usize) -> Result<Example, Fault> {
    let problem = match cell(cells, column) {
        Cell::Text(text) => return Ok(text_example(text)),
        Cell::Samples(samples) => return Ok(Example::Samples(samples.clone())),
        Cell::Unusable(problem) => problem.clone(),
        Cell::Missing => "missing; --text-column names another".into(),
    };
    Err(Fault { column, problem })
}

/// An example with one value in each cell. Empty or NaN cells pad a short series.
fn series(cells: &[Cell], columns: &[usize], numbers: &mut Numbers) -> Result<Example, Fault> {
    let is_value = |text: &str| !text.is_empty() && !text.eq_ignore_ascii_case("nan");
    let last = columns.iter().rposition(|&at| is_value(cell(cells, at).text())).unwrap_or(0);

    let parse = |&column: &usize| {
        numbers.parse(cell(cells, column).text()).map_err(|problem| Fault { column, problem })
    };
    let values = columns[..=last].iter().map(parse).collect::<Result<_, _>>()?;
    let samples = Samples::new(1, values);
    samples
        .map(Example::Samples)
        .map_err(|error| Fault { column: columns[0], problem: error.to_string() })
}
