//! Formats with one text on each line.

use std::io::Read;

use super::decode::{Lines, normalised};
use super::entry::{Entry, text_example};
use super::reading::Reading;
use crate::{Error, Place, ReadOptions, Result};

pub(super) const LABEL: &str = "__label__";

/// The lines that aren't blank, with their numbers. The others are noted.
pub(super) fn filled<'a>(text: &'a str, reading: &mut Reading) -> Vec<(usize, &'a str)> {
    let lines = (1..).zip(text.trim_end().lines()).skip(reading.options.skip_lines.unwrap_or(0));
    let (blank, filled): (Vec<_>, Vec<_>) = lines.partition(|(_, line)| line.trim().is_empty());
    reading.skipped("empty", &blank.iter().map(|line| line.0).collect::<Vec<_>>());
    filled
}

pub(super) fn read_plain(text: &str, reading: &mut Reading) -> Vec<Entry> {
    let entry = |(number, line)| Entry::new(Place::Line(number), text_example(line), "");
    let header = usize::from(reading.options.header == Some(true));
    filled(text, reading).into_iter().skip(header).map(entry).collect()
}

/// A file that is one text.
pub(super) fn read_whole(text: &str) -> Entry {
    Entry::new(Place::Line(1), text_example(text), "")
}

/// fastText's training format, where any word of a line may be `__label__NAME`, or several of those joined.
pub(super) fn read_fasttext(text: &str, reading: &mut Reading) -> Vec<Entry> {
    let entry = |(number, line): (usize, &str)| {
        let words = line.split_inclusive(char::is_whitespace);
        let (labels, words): (Vec<_>, Vec<_>) = words.partition(|word| word.starts_with(LABEL));
        let labels = labels.iter().flat_map(|word| word.split(LABEL).skip(1));
        let labels = labels.map(|label| label.trim_end().trim_end_matches(',').into()).collect();
        Entry { origin: Place::Line(number).into(), example: text_example(&words.concat()), labels }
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
