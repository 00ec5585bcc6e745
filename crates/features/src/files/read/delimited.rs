//! CSV, TSV and text in aligned columns: finds the rows below the header, and makes a table of them.

use super::dialect::Body;
use super::entry::Entry;
use super::fields::{Dialect, Row, Rows, most_common};
use super::header::{self, Top};
use super::limits::check_size;
use super::reading::Reading;
use super::table::{self, Table};
use crate::{Error, Result};

/// The header is looked for among so many rows, or fewer if they hold so many cells.
const SAMPLE_ROWS: usize = 10_000;
const SAMPLE_CELLS: usize = 1 << 20;

pub(super) fn read(text: String, tabs: bool, reading: &mut Reading) -> Result<Vec<Entry>> {
    let dialect = Body::new(&text).dialect(tabs, reading)?;
    read_in(text, dialect, reading)
}

/// Reads a text whose dialect is known.
pub(super) fn read_in(text: String, dialect: Dialect, reading: &mut Reading) -> Result<Vec<Entry>> {
    let body = Body::new(&text);
    let rows = || Rows::new(body.text, body.line, dialect);
    let sample = sample(rows())?;
    let Top { header, data, lacks_index } = header::locate(&sample, reading)?;
    let first_line = sample.get(data).ok_or(Error::Empty)?.line;

    let above = header.unwrap_or(data);
    let why = if header.is_some() { "above the header" } else { "above the table" };
    reading.skipped(why, &lines(&sample[..above]));
    reading.skipped("units", &lines(&sample[header.map_or(data, |at| at + 1)..data]));
    let header = header.map(|at| &sample[at]);
    let names = header.map_or(Vec::new(), |row| header::names(row, lacks_index, dialect));

    let (full, used) = match header {
        Some(_) => (
            names.len(),
            names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1),
        ),
        None => (
            header::usual_width(&sample[data..]),
            most_common(sample[data..].iter().map(Row::used)),
        ),
    };
    // Empty fields at the end of a row may come and go.
    let fits =
        |row: &Row| row.fields.len() == full || (row.used()..=row.fields.len()).contains(&used);
    let is_header = |row: &Row| {
        header.is_some_and(|header| header.used() > 1 && row.filled().eq(header.filled()))
    };

    let (mut starts, mut blank, mut repeats) = (Vec::new(), Vec::new(), Vec::new());
    let (mut width, mut cells) = (0, 0);
    for row in rows() {
        let row = row?;
        if row.is_blank() {
            blank.push(row.line);
        } else if row.line < first_line {
        } else if is_header(&row) {
            repeats.push(row.line);
        } else if fits(&row) {
            starts.push((row.line, text.len() - row.remaining));
            (width, cells) = (row.fields.len().max(width), cells + row.fields.len());
            check_size(starts.len(), cells)?;
        } else {
            return Err(ragged(&row, full, dialect.delimiter));
        }
    }
    blank.retain(|&line| starts.last().is_some_and(|&(end, _)| line < end));
    reading.skipped("empty", &blank);
    reading.skipped("the header again", &repeats);

    drop(sample);
    table::entries(&Table::over(text, dialect, names, width, starts), reading)
}

/// The first rows that aren't blank.
fn sample(rows: Rows<'_>) -> Result<Vec<Row<'_>>> {
    let (mut sample, mut cells) = (Vec::new(), 0);
    for row in rows.filter(|row| !row.as_ref().is_ok_and(Row::is_blank)).take(SAMPLE_ROWS) {
        let row = row?;
        cells += row.fields.len();
        sample.push(row);
        if cells > SAMPLE_CELLS && sample.len() > 2 * header::MAX_TITLE {
            break;
        }
    }
    if sample.is_empty() { Err(Error::Empty) } else { Ok(sample) }
}

fn lines(rows: &[Row]) -> Vec<usize> {
    rows.iter().map(|row| row.line).collect()
}

fn ragged(row: &Row, width: usize, delimiter: char) -> Error {
    let found = row.fields.len();
    let remedy = if found > width {
        format!("put quotes around a text that holds {delimiter:?}")
    } else {
        "put quotes around a text that holds a line break, or pass --skip-lines N for a title"
            .into()
    };
    let problem = format!(
        "expected {width} fields split by {delimiter:?}, found {found}; {remedy}. --delimiter names \
         another separator, and --format lines reads each line as one text"
    );
    Error::at(row.line, problem)
}
