//! Steps from a live pipe: a row is given as soon as its line has ended, with no looking ahead.

use std::io::Read;

use super::decode::Lines;
use super::fields::{NO_DELIMITER, Rows, announced};
use super::header::MAX_TITLE;
use super::names;
use super::notes::skip_note;
use super::number::{Numbers, is_number};
use crate::files::excerpt::excerpt;
use crate::{Decimal, Error, ReadOptions, Result};

/// Yields each row of a numeric CSV or TSV as one step of `width` values.
pub fn read_steps<R: Read>(input: R, options: &ReadOptions, width: usize) -> Result<StepReader<R>> {
    let lines = Lines::new(input, options)?;
    let options = options.clone();
    Ok(StepReader { lines, options, width, layout: None, blank: (0, None), failed: false })
}

/// The steps of a numeric table. It ends after its first error.
pub struct StepReader<R> {
    lines: Lines<R>,
    options: ReadOptions,
    width: usize,
    layout: Option<Layout>,
    /// The empty rows since the last notes were taken, and the first one's line.
    blank: (usize, Option<usize>),
    failed: bool,
}

/// What the lines up to the first step showed.
struct Layout {
    delimiter: char,
    /// The number of columns in a row, and those that make a step.
    count: usize,
    columns: Vec<usize>,
    numbers: Numbers,
}

impl<R: Read> Iterator for StepReader<R> {
    type Item = Result<Vec<f32>>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        let step = self.step();
        self.failed = step.is_err();
        step.transpose()
    }
}

impl<R: Read> StepReader<R> {
    /// What was guessed or skipped since the last call, to be shown on standard error.
    pub fn take_notes(&mut self) -> Vec<String> {
        let (count, first) = std::mem::take(&mut self.blank);
        self.lines.notes.drain(..).chain(skip_note("empty", count, first)).collect()
    }

    fn step(&mut self) -> Result<Option<Vec<f32>>> {
        let (mut layout, line) = match self.layout.take() {
            None => self.start()?,
            Some(layout) => match self.filled_line()? {
                Some(line) => (layout, line),
                None => {
                    self.layout = Some(layout);
                    return Ok(None);
                }
            },
        };
        let number = self.lines.number;
        let fields = split(&line, number, layout.delimiter)?;
        if fields.len() < layout.count || used(&fields) > layout.count {
            let (count, found) = (layout.count, fields.len());
            return Err(Error::at(number, format!("expected {count} values, found {found}")));
        }
        layout.numbers.observe(layout.columns.iter().map(|&at| &*fields[at]));
        let parse = |&at: &usize| {
            let failed = |problem| Error::at(number, format!("column {}: {problem}", at + 1));
            layout.numbers.parse(&fields[at]).map_err(failed)
        };
        let step = layout.columns.iter().map(parse).collect::<Result<_>>()?;
        self.layout = Some(layout);
        Ok(Some(step))
    }

    fn filled_line(&mut self) -> Result<Option<String>> {
        while let Some(line) = self.lines.next()? {
            if !line.chars().all(|c| c.is_whitespace() || ",;|\"".contains(c)) {
                return Ok(Some(line));
            }
            self.blank = (self.blank.0 + 1, self.blank.1.or(Some(self.lines.number)));
        }
        Ok(None)
    }

    /// Passes over a title and a header, and gives the layout and the first step's line.
    fn start(&mut self) -> Result<(Layout, String)> {
        let mut above: Vec<(usize, String)> = Vec::new();
        let (line, delimiter, fields) = loop {
            let Some(line) = self.filled_line()? else {
                return Err(above.get(1).map_or(Error::Empty, |(at, line)| no_numbers(*at, line)));
            };
            let number = self.lines.number;
            if let Some(delimiter) = announced(&line) {
                self.options.delimiter.get_or_insert(delimiter);
                continue;
            }
            let delimiter = self.delimiter(&line, above.last().map(|header| &*header.1));
            let fields = split(&line, number, delimiter).unwrap_or_default();
            let is_data = match self.options.header {
                Some(true) if above.is_empty() => false,
                Some(false) => true,
                // A spreadsheet's error, such as #N/A, is a bad step and not a header.
                _ => {
                    fields.iter().any(|field| is_number(field)) && !self.is_numbering(&fields)
                        || fields.first().is_some_and(|field| field.starts_with("#N/A"))
                }
            };
            if is_data {
                break (line, delimiter, fields);
            } else if above.len() > MAX_TITLE {
                return Err(no_numbers(above[0].0, &above[0].1));
            }
            above.push((number, line));
        };
        let first = above.first().map(|line| line.0);
        self.lines.notes.extend(skip_note("a title or header", above.len(), first));
        // The first line that is as wide as the data: a row of units may follow the names.
        let mut rows = above.iter().filter_map(|(at, line)| split(line, *at, delimiter).ok());
        let header = rows
            .find(|names| (used(&fields)..=fields.len()).contains(&used(names)))
            .unwrap_or_default();
        let count = used(&header).max(used(&fields));
        let columns = self.columns(count, &header, &fields)?;
        let numbers = Numbers::new(self.options.decimal, delimiter);
        Ok((Layout { delimiter, count, columns, numbers }, line))
    }

    /// Whether a row is pandas's header for an index and unnamed columns: `,0,1,2`.
    fn is_numbering(&self, fields: &[String]) -> bool {
        fields.len() == self.width + 1
            && fields[0].is_empty()
            && fields[1..].iter().zip(0..).all(|(field, n)| field.parse() == Ok(n))
    }

    fn delimiter(&self, line: &str, header: Option<&str>) -> char {
        let commas_are_decimal = self.options.decimal == Some(Decimal::Comma)
            && !line.contains('"')
            || self.width == 1 && header.is_some_and(|header| !header.contains(','));
        let is_whole =
            |word: &str| is_number(word) && !word.starts_with(',') && !word.ends_with(',');
        let spaced = line.trim().contains(' ') && line.split_whitespace().all(is_whole);
        let usual = ['\t', ';', '|'].into_iter().find(|&delimiter| line.contains(delimiter));
        self.options.delimiter.or(usual).unwrap_or(match line.contains(',') {
            true if !commas_are_decimal && !spaced => ',',
            _ if self.width > 1 => ' ',
            _ => NO_DELIMITER,
        })
    }

    /// The columns that make a step, given the header and the first row.
    fn columns(&mut self, count: usize, header: &[String], first: &[String]) -> Result<Vec<usize>> {
        let (width, options) = (self.width, &self.options);
        let failed = |problem| Error::at(self.lines.number, problem);
        let find = |choice: &str| {
            let number = choice.trim().parse().ok().filter(|number| (1..=count).contains(number));
            let named = || header.iter().take(count).position(|name| names::same(name, choice));
            let missing =
                || failed(format!("--text-column: there is no column {}", excerpt(choice)));
            number.map(|number| number - 1).or_else(named).ok_or_else(missing)
        };
        let is_extra = |&at: &usize| {
            let Some(name) = header.get(at) else { return false };
            let name = name.split(['(', '[']).next().unwrap_or(name);
            names::is_index(name)
                || names::is_label(name, options) && names::fold(name) != "y"
                || !first.get(at).is_some_and(|value| is_number(value))
        };
        let (extra, columns): (Vec<_>, Vec<_>) = match &options.text_column {
            Some(list) => (Vec::new(), list.split(',').map(find).collect::<Result<_>>()?),
            None => (0..count).partition(|at| count > width && is_extra(at)),
        };
        if columns.len() != width {
            let remedy = match (width, count) {
                (1, 2) if header.is_empty() => "--decimal comma if this is one number",
                _ => "--skip-lines N if this is a title",
            };
            return Err(failed(format!(
                "the model takes {width} values a step, found {}; list their columns with \
                 --text-column, or pass {remedy}",
                columns.len()
            )));
        }
        let ignored = |at: &usize| format!("ignored column {} (--text-column chooses)", at + 1);
        self.lines.notes.extend(extra.iter().map(ignored));
        Ok(columns)
    }
}

/// The number of fields up to the last that isn't empty.
fn used(fields: &[String]) -> usize {
    fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
}

fn split(line: &str, number: usize, delimiter: char) -> Result<Vec<String>> {
    if delimiter == ' ' {
        return Ok(line.split_ascii_whitespace().map(Into::into).collect());
    }
    let row = Rows::new(line, number, delimiter, true).next().transpose()?;
    Ok(row.iter().flat_map(|row| &row.fields).map(|field| field.trim().into()).collect())
}

fn no_numbers(line: usize, text: &str) -> Error {
    Error::at(line, format!("expected a row of numbers, found {}", excerpt(text)))
}
