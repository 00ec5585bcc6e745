//! Cuts text into rows of fields.
//!
//! The `csv` crate forgives a stray quote by swallowing the rows after it. This parser is strict,
//! and tells how quotes were used, so that a file that doesn't quote can be recognised.

use std::borrow::Cow;

use crate::{Error, Result};

/// The delimiter of a table with one column.
pub(super) const NO_DELIMITER: char = '\n';

/// What stands between the columns of aligned text, in runs of any length.
const BLANKS: [char; 2] = [' ', '\t'];

/// How a table is written.
#[derive(Clone, Copy)]
pub(super) struct Dialect {
    /// A space stands for any run of spaces and tabs.
    pub delimiter: char,
    pub quoted: bool,
    /// Whether a semicolon ends a row.
    pub terminated: bool,
}

impl Dialect {
    /// That in which the tables of other formats are kept.
    pub const OWN: Self = Self::new('\t');

    pub const fn new(delimiter: char) -> Self {
        Self { delimiter, quoted: true, terminated: false }
    }

    pub fn write_row(self, text: &mut String, fields: impl Iterator<Item = String>) {
        for (at, field) in fields.enumerate() {
            text.extend((at > 0).then_some(self.delimiter));
            if field.contains([self.delimiter, '\n', '"']) {
                text.extend(["\"", &field.replace('"', "\"\""), "\""]);
            } else {
                text.push_str(&field);
            }
        }
        text.push('\n');
    }
}

pub(super) struct Row<'a> {
    pub line: usize,
    /// The bytes from its start to the end of the text.
    pub remaining: usize,
    pub fields: Vec<Cow<'a, str>>,
    pub quotes: Quotes,
}

/// What is true of at least one field of a row.
#[derive(Clone, Copy, Default)]
pub(super) struct Quotes {
    pub enclosed: bool,
    /// Enclosed, with nothing inside that calls for it.
    pub needless: bool,
    /// Enclosed, with a doubled quote inside.
    pub escaped: bool,
    /// Enclosed, with a line break inside.
    pub multiline: bool,
    /// Not enclosed, yet holding a quote.
    pub bare: bool,
}

impl Quotes {
    pub fn add(&mut self, other: Self) {
        self.enclosed |= other.enclosed;
        self.needless |= other.needless;
        self.escaped |= other.escaped;
        self.multiline |= other.multiline;
        self.bare |= other.bare;
    }
}

impl Row<'_> {
    /// The fields that aren't empty, trimmed, with their columns.
    pub fn filled(&self) -> impl Iterator<Item = (usize, &str)> {
        self.fields.iter().map(|field| field.trim()).enumerate().filter(|pair| !pair.1.is_empty())
    }

    /// The number of fields up to the last that isn't empty.
    pub fn used(&self) -> usize {
        self.fields.iter().rposition(|field| !field.trim().is_empty()).map_or(0, |last| last + 1)
    }

    /// A lone `""` is not blank: it is how one column holds an empty text.
    pub fn is_blank(&self) -> bool {
        self.used() == 0 && !(self.quotes.enclosed && self.fields.len() == 1)
    }
}

pub(super) struct Rows<'a> {
    rest: &'a str,
    line: usize,
    dialect: Dialect,
    /// The characters that end a field.
    ends: [char; 4],
}

impl<'a> Rows<'a> {
    /// The rows of a text that starts on the given line.
    pub fn new(text: &'a str, line: usize, dialect: Dialect) -> Self {
        let blank = if dialect.delimiter == ' ' { '\t' } else { '\n' };
        let terminator = if dialect.terminated { ';' } else { '\n' };
        Self { rest: text, line, dialect, ends: [dialect.delimiter, '\n', blank, terminator] }
    }

    fn row(&mut self) -> Result<Row<'a>> {
        let remaining = self.rest.len();
        let mut row =
            Row { line: self.line, remaining, fields: Vec::new(), quotes: Quotes::default() };
        if self.dialect.delimiter == ' ' {
            self.rest = self.rest.trim_start_matches(BLANKS);
        }
        loop {
            let field = match self.unpadded(self.rest).strip_prefix('"') {
                Some(inside) if self.dialect.quoted => self.enclosed(inside, &mut row.quotes)?,
                _ => {
                    let field;
                    (field, self.rest) =
                        self.rest.split_at(self.rest.find(self.ends).unwrap_or(self.rest.len()));
                    row.quotes.bare |= field.contains('"');
                    field.into()
                }
            };
            row.fields.push(field);
            if self.ends_row() {
                return Ok(row);
            }
        }
    }

    /// Passes over what follows a field, and tells whether that was the last of its row.
    fn ends_row(&mut self) -> bool {
        let Dialect { delimiter, terminated, .. } = self.dialect;
        if delimiter == ' ' {
            self.rest = self.rest.trim_start_matches(BLANKS);
        }
        let after_terminator = self.rest.strip_prefix(';').filter(|_| terminated);
        if let Some(rest) = after_terminator {
            self.rest = rest.trim_start_matches(BLANKS);
        }
        if let Some(rest) = self.rest.strip_prefix('\n') {
            (self.rest, self.line) = (rest, self.line + 1);
            return true;
        }
        if after_terminator.is_some() || self.rest.is_empty() {
            return true;
        }
        self.rest = self.rest.strip_prefix(delimiter).unwrap_or(self.rest);
        false
    }

    fn enclosed(&mut self, inside: &'a str, quotes: &mut Quotes) -> Result<Cow<'a, str>> {
        let line = self.line;
        let malformed = |what| {
            let remedy =
                "write a quote inside quotes as \"\", or pass --quoted no if quotes are text";
            Error::at(line, format!("{what}; {remedy}"))
        };
        let mut end = 0;
        loop {
            end += inside[end..].find('"').ok_or_else(|| malformed("a quote is never closed"))?;
            if !inside[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        self.rest = self.unpadded(&inside[end + 1..]);
        if !self.rest.is_empty() && !self.rest.starts_with(self.ends) {
            return Err(malformed("a quoted field goes on after its closing quote"));
        }
        let field = &inside[..end];
        let (breaks, escaped) = (field.matches('\n').count(), field.contains('"'));
        self.line += breaks;
        quotes.enclosed = true;
        quotes.escaped |= escaped;
        quotes.multiline |= breaks > 0;
        // Excel also quotes a comma, whatever the delimiter.
        quotes.needless |=
            !field.is_empty() && !field.contains(['"', '\n', '\t', ',', self.dialect.delimiter]);
        Ok(if escaped { field.replace("\"\"", "\"").into() } else { field.into() })
    }

    fn unpadded(&self, text: &'a str) -> &'a str {
        if self.dialect.delimiter == ' ' { text } else { text.trim_start_matches(' ') }
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Result<Row<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.rest.is_empty()).then(|| self.row().inspect_err(|_| self.rest = ""))
    }
}

/// The delimiter that a line such as `sep=;` announces to Excel.
pub(super) fn announced(line: &str) -> Option<char> {
    line.trim_matches(['"', ' ']).strip_prefix("sep=")?.parse().ok()
}

/// The most common count, and the larger one in a tie.
pub(super) fn most_common(counts: impl Iterator<Item = usize>) -> usize {
    let mut counts: Vec<usize> = counts.collect();
    counts.sort_unstable();
    counts.chunk_by(PartialEq::eq).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}
