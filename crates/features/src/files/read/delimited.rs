//! CSV and TSV: works out the delimiter and the quoting, and makes a table of the rows.

use std::cmp::Ordering;

use super::entry::{Entry, Place};
use super::fields::{NO_DELIMITER, Quotes, Row, Rows, announced, most_common};
use super::limits::check_size;
use super::reading::Reading;
use super::table::{Cell, Table};
use super::{header, rows};
use crate::{Error, Result};

/// In order of preference: a tab or a semicolon is less often part of a text than a comma is.
const DELIMITERS: [char; 4] = ['\t', ';', ',', '|'];
const SAMPLE: usize = 200;

pub(super) fn read(text: &str, tabs: bool, reading: &mut Reading) -> Result<Vec<Entry>> {
    let (body, line, declared) = body(text);
    let delimiter = reading.options.delimiter.or(declared);
    let delimiter = delimiter.unwrap_or_else(|| find_delimiter(body, tabs, reading));
    check_size(0, body.matches(delimiter).count())?;

    let rows = parse(body, line, delimiter, tabs || delimiter == '\t', reading)?;
    let (blank, mut rows): (Vec<_>, Vec<_>) = rows.into_iter().partition(Row::is_blank);
    let end = rows.last().ok_or(Error::Empty)?.line;
    reading.skipped("empty", &lines(blank.iter().filter(|row| row.line < end)));

    let header = header::locate(&rows, reading)?.map(|at| {
        reading.skipped("above the header", &lines(rows.drain(..at).as_slice()));
        let header = rows.remove(0);
        let repeats = |row: &mut Row| row.filled().eq(header.filled()) && header.used() > 1;
        let repeats: Vec<Row> = rows.extract_if(.., repeats).collect();
        reading.skipped("the header again", &lines(&repeats));
        header
    });
    let (full, used) = match &header {
        Some(header) => (header.fields.len(), header.used()),
        None => (usual_width(&rows), most_common(rows.iter().map(Row::used))),
    };
    // Empty fields at the end of a row may come and go.
    let fits =
        |row: &Row| row.fields.len() == full || (row.used()..=row.fields.len()).contains(&used);
    if let Some(row) = rows.iter().find(|row| !fits(row)) {
        return Err(ragged(row, full, delimiter));
    }
    let cells =
        |row: Row<'_>| row.fields.into_iter().map(|field| Cell::Text(field.into())).collect();
    let table = Table {
        names: header.iter().flat_map(|row| &row.fields).map(|name| name.trim().into()).collect(),
        rows: rows.into_iter().map(|row| (Place::Line(row.line), cells(row))).collect(),
        delimiter,
    };
    rows::entries(table, reading)
}

/// Whether a text of unknown format is surely a table, and not lines of prose.
pub(super) fn is_table(text: &str, reading: &Reading) -> bool {
    let (body, _, declared) = body(text);
    let is_table = |delimiter| {
        let (rows, _) = sample(body, delimiter);
        let is_label = |field: Option<(usize, &str)>| field.is_some_and(|f| reading.known.has(f.1));
        let all = |test: &dyn Fn(&Row) -> bool| !rows.is_empty() && rows.iter().all(test);
        let even = misfits(&rows) == 0 && all(&|row| row.fields.len() > 1);
        header::names_both(&rows, reading).is_some()
            || even && rows.len() > 1 && header::named(&rows, reading).is_some()
            || even && delimiter == '\t' && rows.iter().any(|row| row.filled().count() > 1)
            || even && all(&|row| is_label(row.filled().next()))
            || even && all(&|row| is_label(row.filled().last()))
    };
    declared.is_some() || DELIMITERS.into_iter().any(is_table)
}

/// The text after any `sep=` line, the number of its first line, and the delimiter announced.
fn body(text: &str) -> (&str, usize, Option<char>) {
    let body = text.trim_start_matches('\n');
    let line = text.len() - body.len() + 1;
    match body.split_once('\n').and_then(|(first, rest)| Some((announced(first)?, rest))) {
        Some((delimiter, rest)) => (rest, line + 1, Some(delimiter)),
        None => (body, line, None),
    }
}

/// The first rows, and whether their quotes are well formed.
fn sample(text: &str, delimiter: char) -> (Vec<Row<'_>>, bool) {
    let rows = |quoted| {
        let rows = Rows::new(text, 1, delimiter, quoted);
        rows.filter(|row| !row.as_ref().is_ok_and(Row::is_blank))
            .take(SAMPLE)
            .collect::<Result<_>>()
    };
    rows(true).map_or_else(|_| (rows(false).unwrap_or_default(), false), |rows| (rows, true))
}

fn find_delimiter(text: &str, tabs: bool, reading: &mut Reading) -> char {
    let rate = |delimiter| {
        let (rows, well_formed) = sample(text, delimiter);
        let split = 2 * rows.iter().filter(|row| row.fields.len() > 1).count() > rows.len();
        let named = header::named(&rows, reading).is_some_and(|at| rows[at].fields.len() > 1);
        let share = 100 - 100 * misfits(&rows) / rows.len().max(1);
        // In a .tsv file, commas are prose unless a header says otherwise.
        let expected = tabs && delimiter == '\t';
        (named || split && (expected || !tabs)).then_some((named, share, well_formed))
    };
    let ratings = DELIMITERS.map(rate);
    let best = ratings.into_iter().flatten().max();
    let mut winners = DELIMITERS.into_iter().zip(ratings).filter(|pair| pair.1 == best);
    let (Some((named, ..)), Some((delimiter, _))) = (best, winners.next()) else {
        return NO_DELIMITER;
    };
    if !named && header::named(&sample(text, NO_DELIMITER).0, reading).is_some() {
        return NO_DELIMITER;
    }
    if let Some((other, _)) = winners.next() {
        reading.notes.push(format!(
            "split the rows at {delimiter:?}, though {other:?} would also do (--delimiter chooses)"
        ));
    }
    delimiter
}

/// Parses with or without quoting. CSV quotes as a rule, and TSV only where the file shows it.
fn parse<'a>(
    text: &'a str,
    line: usize,
    delimiter: char,
    tabs: bool,
    reading: &mut Reading,
) -> Result<Vec<Row<'a>>> {
    let rows = |quoted| Rows::new(text, line, delimiter, quoted).collect::<Result<Vec<_>>>();
    if let Some(quoted) = reading.options.quoted {
        return rows(quoted);
    }
    let quoted = match rows(true) {
        Ok(quoted) if !tabs || !quoted.iter().any(|row| row.quotes.enclosed) => return Ok(quoted),
        Ok(quoted) => quoted,
        Err(_) if tabs => return rows(false),
        Err(malformed) => {
            let plain = rows(false)?;
            if misfits(&plain) > 0 {
                return Err(malformed);
            }
            if let Error::Line { line, .. } = malformed {
                let note =
                    format!("line {line} breaks CSV's quoting, so all quotes are read as text");
                reading.notes.push(note);
            }
            return Ok(plain);
        }
    };
    let plain = rows(false)?;
    let gaps = |rows: &[Row]| {
        rows.iter().filter(|row| !row.is_blank() && row.used() < row.fields.len()).count()
    };
    let flaws = |rows: &[Row]| (misfits(rows), gaps(rows));
    match flaws(&quoted).cmp(&flaws(&plain)) {
        Ordering::Less => return Ok(quoted),
        Ordering::Greater => return Ok(plain),
        Ordering::Equal => {}
    }
    let count = |test: fn(Quotes) -> bool| quoted.iter().filter(|row| test(row.quotes)).count();
    let habitual = 2 * count(|q| q.enclosed) > quoted.iter().filter(|row| !row.is_blank()).count();
    let fitting = count(|q| q.multiline) == 0 && (habitual || count(|q| q.needless) == 0);
    let is_quoted = count(|q| q.bare) == 0 && (count(|q| q.escaped) > 0 || fitting);
    if let Some(row) = quoted.iter().find(|row| row.quotes.enclosed)
        && count(|q| q.bare || q.escaped) == 0
        && !(habitual && is_quoted)
    {
        let (how, flag) = if is_quoted { ("enclosing a field", "no") } else { ("text", "yes") };
        reading.notes.push(format!(
            "read the quotes on line {} as {how} (--quoted {flag} says otherwise)",
            row.line
        ));
    }
    Ok(if is_quoted { quoted } else { plain })
}

fn usual_width(rows: &[Row]) -> usize {
    most_common(rows.iter().filter(|row| !row.is_blank()).map(|row| row.fields.len()))
}

/// The number of rows that are wider or narrower than most.
fn misfits(rows: &[Row]) -> usize {
    let width = usual_width(rows);
    rows.iter().filter(|row| !row.is_blank() && row.fields.len() != width).count()
}

fn lines<'a>(rows: impl IntoIterator<Item = &'a Row<'a>>) -> Vec<usize> {
    rows.into_iter().map(|row| row.line).collect()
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
