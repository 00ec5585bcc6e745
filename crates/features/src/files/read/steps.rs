//! Steps from a live pipe: a row is given as soon as its line has ended, with no looking ahead.
//!
//! So the first row with a number in it is the first step, and sets the delimiter; spaces may also
//! separate values. Where there are more columns than the model takes, `--channels` picks them and their
//! order. Failing that, a header lets the model's channels be found by name, or else lets the columns of
//! an index, a time, a group, a label or a text be left out.

use std::io::Read;

use super::channels::{Heading, input_named_twice};
use super::decode::Lines;
use super::fields::{Dialect, NO_DELIMITER, Rows, announced};
use super::header::MAX_TITLE;
use super::names;
use super::notes::skip_note;
use super::number::{Numbers, is_number};
use crate::files::excerpt::excerpt;
use crate::{Decimal, Error, ReadOptions, Result, Schema};

/// Yields each row of a numeric CSV or TSV as one step of `width` values.
pub fn read_steps<R: Read>(input: R, options: &ReadOptions, width: usize) -> Result<StepReader<R>> {
    if options.channels.is_some() && options.text_column.is_some() {
        return Err(input_named_twice());
    }
    let lines = Lines::new(input, options)?;
    let options = options.clone();
    Ok(StepReader {
        lines,
        options,
        width,
        schema: None,
        layout: None,
        blank: (0, None),
        failed: false,
    })
}

/// The steps of a numeric table. It ends after its first error.
pub struct StepReader<R> {
    lines: Lines<R>,
    options: ReadOptions,
    width: usize,
    /// How the model's training data was read.
    schema: Option<Schema>,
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
    /// The last step, which fills the gaps of the next, and whether it has had to.
    last: Vec<f32>,
    has_filled: bool,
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
    /// Finds the channels by the names that a model remembers, and treats gaps as its training did.
    #[must_use]
    pub fn matching(self, schema: &Schema) -> Self {
        Self { schema: Some(schema.clone()), ..self }
    }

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
        let missing = self
            .options
            .missing
            .or(self.schema.as_ref().map(|schema| schema.missing))
            .unwrap_or_default();
        let parse = |&at: &usize| {
            let failed = |problem| Error::at(number, format!("column {}: {problem}", at + 1));
            layout.numbers.sample(&fields[at], missing).map_err(failed)
        };
        let mut step: Vec<f32> = layout.columns.iter().map(parse).collect::<Result<_>>()?;
        for (at, gap) in step.iter_mut().enumerate().filter(|(_, value)| value.is_nan()) {
            let no_value =
                || Error::at(number, "a value is missing, and no step before it can fill it");
            *gap = *layout.last.get(at).ok_or_else(no_value)?;
            if !std::mem::replace(&mut layout.has_filled, true) {
                self.lines.notes.push(format!(
                    "filled the gap on line {number} from the step before, as any later one will be"
                ));
            }
        }
        layout.last.clone_from(&step);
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
        let header =
            rows.clone().find(|names| (used(&fields)..=fields.len()).contains(&used(names)));
        // R writes no name above the numbers of its rows.
        let is_short = |names: &Vec<String>| {
            names.len() + 1 == fields.len()
                && names.len() >= self.width
                && fields[0].parse::<u64>().is_ok()
                && names.iter().any(|name| names::is_usual(name))
        };
        let with_index =
            || rows.next_back().filter(is_short).map(|names| [vec![String::new()], names].concat());
        let header = header.or_else(with_index).unwrap_or_default();
        let count = used(&header).max(used(&fields));
        let columns = self.columns(count, &header, &fields)?;
        let numbers = Numbers::new(self.options.decimal, delimiter);
        Ok((
            Layout { delimiter, count, columns, numbers, last: Vec::new(), has_filled: false },
            line,
        ))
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
        // One semicolon at the end of a line closes the row.
        let usual = ['\t', ';', '|']
            .into_iter()
            .find(|&delimiter| line.trim_end_matches(';').contains(delimiter));
        self.options.delimiter.or(usual).unwrap_or(match line.contains(',') {
            true if !commas_are_decimal && !spaced => ',',
            _ if self.width > 1 => ' ',
            _ => NO_DELIMITER,
        })
    }

    /// The columns that make a step, given the header and the first row.
    fn columns(&mut self, count: usize, header: &[String], first: &[String]) -> Result<Vec<usize>> {
        let (width, options, line) = (self.width, &self.options, self.lines.number);
        let failed = |error: Error| Error::at(line, error.to_string());
        let heading = Heading { names: &header[..count.min(header.len())], width: count };
        let listed = [("--channels", &options.channels), ("--text-column", &options.text_column)];
        let flagged =
            listed.iter().find_map(|(flag, list)| Some(heading.resolve_list(flag, list.as_ref()?)));
        let flagged = flagged.transpose().map_err(failed)?;

        let is_extra = |&at: &usize| {
            let name = heading.name(at);
            !header.is_empty()
                && (names::is_index(name) || names::may_be_time(name) || names::is_group(name))
                || names::is_label(names::stem(name), options) && names::fold(name) != "y"
                || !first.get(at).is_some_and(|value| {
                    is_number(value) || header.is_empty() && !names::is_date(value)
                })
        };
        let numeric = (0..count).filter(|at| count <= width || !is_extra(at)).collect();
        let (is_flagged, mut notes) = (flagged.is_some(), Vec::new());
        let columns =
            heading.channels(flagged, numeric, self.schema.as_ref(), &mut notes).map_err(failed)?;
        if columns.len() != width {
            let remedy = match (width, count) {
                (1, 2) if header.is_empty() => "--decimal comma if this is one number",
                _ => "--skip-lines N if this is a title",
            };
            return Err(Error::at(
                line,
                format!(
                    "the model takes {width} values a step, found {}; list their columns with \
                 --channels or --text-column, or pass {remedy}",
                    columns.len()
                ),
            ));
        }

        if !is_flagged && count > width {
            let ignored = heading.titles((0..count).filter(|at| !columns.contains(at)));
            notes.push(format!("ignored column {ignored} (--channels chooses)"));
        }
        self.lines.notes.append(&mut notes);
        Ok(columns)
    }
}

/// The number of fields up to the last that isn't empty.
fn used(fields: &[String]) -> usize {
    fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
}

fn split(line: &str, number: usize, delimiter: char) -> Result<Vec<String>> {
    let line = if delimiter == ';' { line } else { line.trim_end_matches(';') };
    let row = Rows::new(line, number, Dialect::new(delimiter)).next().transpose()?;
    Ok(row.iter().flat_map(|row| &row.fields).map(|field| field.trim().into()).collect())
}

fn no_numbers(line: usize, text: &str) -> Error {
    Error::at(line, format!("expected a row of numbers, found {}", excerpt(text)))
}
