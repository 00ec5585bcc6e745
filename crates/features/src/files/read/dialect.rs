//! Works out how a table is written: its delimiter, its quoting and the end of its rows.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::fields::{Dialect, NO_DELIMITER, Quotes, Row, Rows, announced};
use super::header;
use super::number::{is_missing, is_number};
use super::reading::Reading;
use crate::{Decimal, Error, Result};

/// In order of preference: a tab or a semicolon is less often part of a text than a comma is.
const DELIMITERS: [char; 4] = ['\t', ';', ',', '|'];
const SAMPLE: usize = 200;

/// A table's text after any `sep=` line.
#[derive(Clone, Copy)]
pub(super) struct Body<'a> {
    pub text: &'a str,
    /// The number of its first line.
    pub line: usize,
    declared: Option<char>,
    terminated: bool,
}

impl<'a> Body<'a> {
    pub fn new(whole: &'a str) -> Self {
        let text = whole.trim_start_matches('\n');
        let line = whole.len() - text.len() + 1;
        let (text, line, declared) =
            match text.split_once('\n').and_then(|(first, rest)| Some((announced(first)?, rest))) {
                Some((delimiter, rest)) => (rest, line + 1, Some(delimiter)),
                None => (text, line, None),
            };
        Self { text, line, declared, terminated: is_terminated(text) }
    }

    pub fn dialect(self, tabs: bool, reading: &mut Reading) -> Result<Dialect> {
        let delimiter = reading.options.delimiter.or(self.declared);
        let delimiter = delimiter.unwrap_or_else(|| self.find_delimiter(tabs, reading));
        let quoted = match reading.options.quoted {
            Some(quoted) => quoted,
            None if !self.text.contains('"') => true,
            None => self.is_quoted(delimiter, tabs || delimiter == '\t', &mut reading.notes)?,
        };
        Ok(self.with(delimiter, quoted))
    }

    /// Whether a text of unknown format is surely a table, and not lines of prose.
    pub fn is_table(self, reading: &Reading) -> bool {
        let is_table = |delimiter| {
            let (rows, _) = self.sample(delimiter);
            let is_label =
                |field: Option<(usize, &str)>| field.is_some_and(|f| reading.known.has(f.1));
            let all = |test: &dyn Fn(&Row) -> bool| !rows.is_empty() && rows.iter().all(test);
            let even = misfits(&rows) == 0 && all(&|row| row.fields.len() > 1);
            header::names_both(&rows, reading).is_some()
                || even && rows.len() > 1 && header::named(&rows, reading).is_some()
                || even && delimiter == '\t' && rows.iter().any(|row| row.filled().count() > 1)
                || even && all(&|row| is_label(row.filled().next()))
                || even && all(&|row| is_label(row.filled().last()))
        };
        self.declared.is_some() || DELIMITERS.into_iter().any(is_table) || self.is_quoted_words()
    }

    /// Whether it is mostly numbers, under some delimiter.
    pub fn is_numeric(self) -> bool {
        DELIMITERS
            .into_iter()
            .chain([' '])
            .any(|delimiter| numeric_share(&self.sample(delimiter).0) > 0.5)
    }

    fn with(self, delimiter: char, quoted: bool) -> Dialect {
        Dialect { delimiter, quoted, terminated: self.terminated && delimiter != ';' }
    }

    fn rows(self, delimiter: char, quoted: bool) -> Rows<'a> {
        Rows::new(self.text, self.line, self.with(delimiter, quoted))
    }

    /// The first rows, and whether their quotes are well formed.
    fn sample(self, delimiter: char) -> (Vec<Row<'a>>, bool) {
        let rows = |quoted| {
            let rows =
                self.rows(delimiter, quoted).filter(|row| !row.as_ref().is_ok_and(Row::is_blank));
            rows.take(SAMPLE).collect::<Result<_>>()
        };
        rows(true).map_or_else(|_| (rows(false).unwrap_or_default(), false), |rows| (rows, true))
    }

    fn find_delimiter(self, tabs: bool, reading: &mut Reading) -> char {
        let (delimiter, other) = self.best_delimiter(tabs, reading);
        let rows = self.sample(delimiter).0;
        if self.is_quoted_words()
            || !reading.expects_text() && self.is_aligned(numeric_share(&rows))
        {
            return ' ';
        }
        if delimiter == ',' && are_decimal_commas(&rows, reading) {
            return NO_DELIMITER;
        }
        let says_as_much =
            |&other: &char| numeric_share(&self.sample(other).0) >= numeric_share(&rows);
        if let Some(other) = other.filter(says_as_much) {
            reading.notes.push(format!(
                "split the rows at {delimiter:?}, though {other:?} would also do (--delimiter chooses)"
            ));
        }
        delimiter
    }

    /// The one that gives a known header, or else the most even rows, and any that does as well.
    fn best_delimiter(self, tabs: bool, reading: &Reading) -> (char, Option<char>) {
        let rate = |delimiter| {
            let (rows, well_formed) = self.sample(delimiter);
            let split = 2 * rows.iter().filter(|row| row.fields.len() > 1).count() > rows.len();
            let named = header::named(&rows, reading).is_some_and(|at| rows[at].fields.len() > 1);
            let numeric = split && numeric_share(&rows) > 0.5;
            let share = 100 - 100 * misfits(&rows) / rows.len().max(1);
            // In a .tsv file, commas are prose unless a header or numbers say otherwise.
            let expected = tabs && delimiter == '\t';
            // With decimal commas, a comma cuts rows as evenly as their true delimiter does.
            let is_sure = numeric && delimiter != ',';
            let fits = named || numeric || split && (expected || !tabs);
            (fits && !(self.terminated && delimiter == ';')).then_some((
                named,
                is_sure,
                share,
                well_formed,
            ))
        };
        let ratings = DELIMITERS.map(rate);
        let best = ratings.into_iter().flatten().max();
        let mut winners =
            DELIMITERS.into_iter().zip(ratings).filter(|pair| pair.1 == best).map(|pair| pair.0);
        match (best, winners.next()) {
            (Some((false, ..)), _)
                if header::named(&self.sample(NO_DELIMITER).0, reading).is_some() =>
            {
                (NO_DELIMITER, None)
            }
            (Some(_), Some(delimiter)) => (delimiter, winners.next()),
            _ => (NO_DELIMITER, None),
        }
    }

    /// Whether spaces cut it into more numbers than the best delimiter does.
    fn is_aligned(self, share_otherwise: f64) -> bool {
        let rows = self.sample(' ').0;
        let is_split = rows.iter().filter(|row| row.fields.len() > 1).count() * 2 > rows.len();
        let is_even = 2 * misfits(&rows) <= rows.len();
        let is_broken = |field: &str| {
            field.ends_with(DELIMITERS)
                || field.starts_with(DELIMITERS)
                || field.contains(DELIMITERS) && !is_number(field)
        };
        let is_cut = |row: &Row| row.fields.iter().any(|field| is_broken(field));
        let share = numeric_share(&rows);
        is_split
            && is_even
            && 2 * rows.iter().filter(|row| is_cut(row)).count() < rows.len()
            && share > share_otherwise.max(0.4)
    }

    /// Whether it has quoted fields with spaces between them, as R writes by default.
    fn is_quoted_words(self) -> bool {
        let (rows, well_formed) = self.sample(' ');
        let is_quoted = |row: &Row| row.quotes.enclosed && !row.quotes.bare && row.fields.len() > 1;
        let has_tabs = self.text.lines().take(SAMPLE).any(|line| line.contains('\t'));
        well_formed
            && !has_tabs
            && rows.len() > 1
            && rows.iter().all(is_quoted)
            && misfits(&rows[1..]) == 0
    }

    /// Whether quotes enclose fields, or are text. In a TSV they may be either.
    fn is_quoted(self, delimiter: char, tabs: bool, notes: &mut Vec<String>) -> Result<bool> {
        let survey = |quoted| Survey::of(self.rows(delimiter, quoted));
        let quoted = match survey(true) {
            Ok(quoted) if !tabs || quoted.first_enclosed.is_none() => return Ok(true),
            Ok(quoted) => quoted,
            Err(_) if tabs => return Ok(false),
            Err(malformed) if survey(false)?.flaws().0 > 0 => return Err(malformed),
            Err(malformed) => {
                if let Error::Line { line, .. } = malformed {
                    notes.push(format!(
                        "line {line} breaks CSV's quoting, so all quotes are read as text"
                    ));
                }
                return Ok(false);
            }
        };
        match quoted.flaws().cmp(&survey(false)?.flaws()) {
            Ordering::Less => return Ok(true),
            Ordering::Greater => return Ok(false),
            Ordering::Equal => {}
        }

        let any = quoted.any;
        let habitual = 2 * quoted.enclosed > quoted.widths.values().sum();
        let fitting = !any.multiline && (habitual || !any.needless);
        let is_quoted = !any.bare && (any.escaped || fitting);
        if let Some(line) =
            quoted.first_enclosed.filter(|_| !(any.bare || any.escaped || habitual && is_quoted))
        {
            let (how, flag) = if is_quoted { ("enclosing a field", "no") } else { ("text", "yes") };
            notes.push(format!(
                "read the quotes on line {line} as {how} (--quoted {flag} says otherwise)"
            ));
        }
        Ok(is_quoted)
    }
}

/// What all rows of a table are like, under one reading of its quotes.
#[derive(Default)]
struct Survey {
    /// The rows that have each number of fields.
    widths: BTreeMap<usize, usize>,
    /// The rows that end in an empty field.
    gaps: usize,
    /// The rows with an enclosed field, and the line of the first.
    enclosed: usize,
    first_enclosed: Option<usize>,
    any: Quotes,
}

impl Survey {
    fn of(rows: Rows) -> Result<Self> {
        let mut survey = Self::default();
        for row in rows {
            let row = row?;
            if !row.is_blank() {
                *survey.widths.entry(row.fields.len()).or_default() += 1;
                survey.gaps += usize::from(row.used() < row.fields.len());
            }
            survey.enclosed += usize::from(row.quotes.enclosed);
            survey.first_enclosed =
                survey.first_enclosed.or(row.quotes.enclosed.then_some(row.line));
            survey.any.add(row.quotes);
        }
        Ok(survey)
    }

    /// The rows that are wider or narrower than most, and the gaps.
    fn flaws(&self) -> (usize, usize) {
        let usual = self.widths.values().max().unwrap_or(&0);
        (self.widths.values().sum::<usize>() - usual, self.gaps)
    }
}

/// The number of rows that are wider or narrower than most.
fn misfits(rows: &[Row]) -> usize {
    let width = header::usual_width(rows);
    rows.iter().filter(|row| !row.is_blank() && row.fields.len() != width).count()
}

/// The share of numbers among the fields of the later half of some rows, which is below any title.
fn numeric_share(rows: &[Row]) -> f64 {
    let fields =
        rows[rows.len() / 2..].iter().flat_map(Row::filled).filter(|(_, field)| !is_missing(field));
    let (numbers, all) = fields.fold((0_usize, 0_usize), |(n, all), (_, field)| {
        (n + usize::from(is_number(field)), all + 1)
    });
    numbers as f64 / all.max(1) as f64
}

/// Whether rows such as `0,5` are one number each: a flag says so, or one name stands above them.
fn are_decimal_commas(rows: &[Row], reading: &Reading) -> bool {
    let [first, below @ ..] = rows else { return false };
    let is_one = |row: &Row| {
        !row.quotes.enclosed && row.fields.len() <= 2 && is_number(&row.fields.join(","))
    };
    let is_name = first.fields.len() == 1 && !first.fields[0].contains(' ') && !is_one(first);
    below.iter().all(is_one) && (is_name || reading.options.decimal == Some(Decimal::Comma))
}

/// Whether a semicolon ends each row of numbers, as in the WISDM recordings.
fn is_terminated(text: &str) -> bool {
    let is_ended = |line: &&str| {
        let row = line
            .trim_end_matches([' ', '\t', ','])
            .strip_suffix(';')
            .filter(|row| !row.contains(';'));
        let fields = Vec::from_iter(
            row.unwrap_or_default().split([',', '\t', ' ']).filter(|field| !field.is_empty()),
        );
        fields.len() > 2
            && 2 * fields.iter().filter(|field| is_number(field)).count() >= fields.len()
    };
    let lines = Vec::from_iter(text.lines().filter(|line| !line.trim().is_empty()).take(SAMPLE));
    2 * lines.iter().copied().filter(is_ended).count() > lines.len()
}
