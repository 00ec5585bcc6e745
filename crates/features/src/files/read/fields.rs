//! Cuts text into rows of fields.
//!
//! The `csv` crate forgives a stray quote by swallowing the rows after it. This parser is strict,
//! and tells how quotes were used, so that a file that doesn't quote can be recognised.

use std::borrow::Cow;

use crate::{Error, Result};

/// The delimiter of a table with one column.
pub(super) const NO_DELIMITER: char = '\n';

pub(super) struct Row<'a> {
    pub line: usize,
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
    delimiter: char,
    quoted: bool,
}

impl<'a> Rows<'a> {
    /// The rows of a text that starts on the given line.
    pub fn new(text: &'a str, line: usize, delimiter: char, quoted: bool) -> Self {
        Self { rest: text, line, delimiter, quoted }
    }

    fn row(&mut self) -> Result<Row<'a>> {
        let mut row = Row { line: self.line, fields: Vec::new(), quotes: Quotes::default() };
        loop {
            let field = match self.unpadded(self.rest).strip_prefix('"') {
                Some(inside) if self.quoted => self.enclosed(inside, &mut row.quotes)?,
                _ => {
                    let end = self.rest.find([self.delimiter, '\n']).unwrap_or(self.rest.len());
                    let field;
                    (field, self.rest) = self.rest.split_at(end);
                    row.quotes.bare |= field.contains('"');
                    field.into()
                }
            };
            row.fields.push(field);
            let mut characters = self.rest.chars();
            let end = characters.next();
            self.rest = characters.as_str();
            if end.is_none_or(|end| end == '\n') {
                self.line += 1;
                return Ok(row);
            }
        }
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
        if !self.rest.is_empty() && !self.rest.starts_with([self.delimiter, '\n']) {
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
            !field.is_empty() && !field.contains(['"', '\n', '\t', ',', self.delimiter]);
        Ok(if escaped { field.replace("\"\"", "\"").into() } else { field.into() })
    }

    fn unpadded(&self, text: &'a str) -> &'a str {
        if self.delimiter == ' ' { text } else { text.trim_start_matches(' ') }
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
