//! Formats with one text on each line.

use std::io::Read;

use super::decode::{Lines, normalised};
use super::entry::{Entry, Place, text_example};
use super::reading::Reading;
use crate::{Error, ReadOptions, Result};

pub(super) const LABEL: &str = "__label__";

/// The lines that aren't blank, with their numbers. The others are noted.
pub(super) fn filled<'a>(text: &'a str, reading: &mut Reading) -> Vec<(usize, &'a str)> {
    let lines = (1..).zip(text.trim_end().lines()).skip(reading.options.skip_lines.unwrap_or(0));
    let (blank, filled): (Vec<_>, Vec<_>) = lines.partition(|(_, line)| line.trim().is_empty());
    reading.skipped("empty", &blank.iter().map(|line| line.0).collect::<Vec<_>>());
    filled
}

pub(super) fn read_plain(text: &str, reading: &mut Reading) -> Vec<Entry> {
    let entry = |(number, line)| Entry {
        place: Place::Line(number),
        example: text_example(line),
        label: String::new(),
    };
    let header = usize::from(reading.options.header == Some(true));
    filled(text, reading).into_iter().skip(header).map(entry).collect()
}

/// fastText's training format, where a word anywhere in the line may be `__label__NAME`.
pub(super) fn read_fasttext(text: &str, reading: &mut Reading) -> Result<Vec<Entry>> {
    let entry = |(number, line): (usize, &str)| {
        let words = line.split_inclusive(char::is_whitespace);
        let (labels, words): (Vec<_>, Vec<_>) = words.partition(|word| word.starts_with(LABEL));
        if labels.len() > 1 {
            return Err(Error::at(
                number,
                "an example can have only one __label__; remove the rest",
            ));
        }
        let label = labels.first().map_or("", |word| &word[LABEL.len()..]).into();
        Ok(Entry { place: Place::Line(number), example: text_example(&words.concat()), label })
    };
    filled(text, reading).into_iter().map(entry).collect()
}

/// Yields each line of text as soon as it has ended, empty ones too. No line at all is an error.
pub fn read_lines<R: Read>(input: R, options: &ReadOptions) -> Result<LineReader<R>> {
    Ok(LineReader { lines: Lines::new(input, options)?, started: false, failed: false })
}

/// The lines of a text. It ends after its first error.
pub struct LineReader<R> {
    lines: Lines<R>,
    started: bool,
    failed: bool,
}

impl<R> LineReader<R> {
    /// What was guessed or skipped since the last call, to be shown on standard error.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.lines.notes)
    }
}

impl<R: Read> Iterator for LineReader<R> {
    type Item = Result<String>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        let first = !std::mem::replace(&mut self.started, true);
        let line = self.lines.next().transpose().or(first.then_some(Err(Error::Empty)))?;
        self.failed = line.is_err();
        Some(line.map(|line| normalised(&line)))
    }
}
