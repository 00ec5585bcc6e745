//! `.vec`: an optional line `WORDS DIMENSION`, then a word and its numbers on each line.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};

use super::limits::MAX_DIMENSION;
use crate::files::excerpt::excerpt;
use crate::{Error, Result};

const MAX_LINE: u64 = 1 << 20;

#[derive(Debug)]
pub(super) struct Layout {
    pub dimension: usize,
    /// The number of words that the header promises, if there is a header.
    words: Option<usize>,
}

impl Layout {
    pub fn read(mut file: &File) -> Result<Self> {
        file.rewind().map_err(Error::Read)?;
        let mut lines = Lines::new(file);
        let (_, line) = lines.next()?.ok_or(Error::Empty)?;
        let line = String::from_utf8_lossy(line);
        let fields: Vec<&str> = line.split_ascii_whitespace().collect();
        let layout = match fields.iter().map(|field| field.parse()).collect::<Vec<_>>()[..] {
            [Ok(words), Ok(dimension)] => Self { dimension, words: Some(words) },
            _ => {
                let numbers = fields.iter().skip(1).rev().take_while(|f| f.parse::<f32>().is_ok());
                Self { dimension: numbers.count(), words: None }
            }
        };
        if !(1..=MAX_DIMENSION).contains(&layout.dimension) {
            return Err(Error::invalid(format!(
                "expected a fastText .bin file, or a UTF-8 .vec file with a word and 1 to {MAX_DIMENSION} \
                 numbers on each line; unpack it first if it is compressed"
            )));
        }
        Ok(layout)
    }

    pub fn scan(
        &self,
        file: &File,
        mut select: impl FnMut(usize, &str) -> bool,
        mut visit: impl FnMut(&str, &[f32]),
    ) -> Result<()> {
        let mut lines = Lines::new(file);
        if self.words.is_some() {
            lines.next()?;
        }
        let (mut rank, mut vector) = (0, Vec::with_capacity(self.dimension));
        while let Some((number, line)) = lines.next()? {
            let (word, numbers) = self.split(line).map_err(|problem| Error::at(number, problem))?;
            let word = String::from_utf8_lossy(word);
            if select(rank, &word) {
                vector.clear();
                for field in String::from_utf8_lossy(numbers).split_ascii_whitespace() {
                    let value = field.parse::<f32>().ok().filter(|value| value.is_finite());
                    vector.push(value.ok_or_else(|| {
                        Error::at(number, format!("{} is not a finite number", excerpt(field)))
                    })?);
                }
                visit(&word, &vector);
            }
            rank += 1;
        }
        match self.words {
            Some(words) if rank < words => Err(Error::invalid(format!(
                "the header promises {words} words, and there are {rank}; download the file again, \
                 or delete its first line if you shortened it on purpose"
            ))),
            _ if rank == 0 => Err(Error::Empty),
            _ => Ok(()),
        }
    }

    /// Cuts a line into its word and `dimension` fields.
    fn split<'a>(&self, line: &'a [u8]) -> Result<(&'a [u8], &'a [u8]), String> {
        let starts_gap = |(a, b): (&u8, &u8)| !a.is_ascii_whitespace() & b.is_ascii_whitespace();
        let pairs = || line.iter().zip(line.get(1..).unwrap_or_default());
        let fields = pairs().map(|pair| u32::from(starts_gap(pair))).sum::<u32>() as usize;
        let wrong = || format!("expected a word and {} numbers, found {fields}", self.dimension);
        // A few of GloVe's words hold spaces, as in ". . .".
        let spaces = fields.checked_sub(self.dimension).ok_or_else(wrong)?;
        let mut gaps = pairs().enumerate().filter(|&(_, pair)| starts_gap(pair));
        let (word, numbers) = line.split_at(gaps.nth(spaces).ok_or_else(wrong)?.0 + 1);
        if word.contains(&b'\r') {
            return Err("lines end in CR alone; save the file with LF or CRLF".into());
        }
        let last = word.rsplit(u8::is_ascii_whitespace).next().unwrap_or_default();
        if spaces > 0 && String::from_utf8_lossy(last).parse::<f32>().is_ok() {
            return Err(wrong());
        }
        Ok((word, numbers))
    }
}

/// The lines that aren't blank, as bytes: a word may hold Unicode spaces, or broken UTF-8.
struct Lines<'a> {
    reader: BufReader<&'a File>,
    line: Vec<u8>,
    number: usize,
}

impl<'a> Lines<'a> {
    fn new(file: &'a File) -> Self {
        Self { reader: BufReader::with_capacity(1 << 18, file), line: Vec::new(), number: 0 }
    }

    fn next(&mut self) -> Result<Option<(usize, &[u8])>> {
        loop {
            self.line.clear();
            self.number += 1;
            let read = (&mut self.reader).take(MAX_LINE).read_until(b'\n', &mut self.line);
            match read.map_err(Error::Read)? as u64 {
                0 => return Ok(None),
                MAX_LINE => return Err(Error::at(self.number, "over 1 MiB: is this a .vec file?")),
                _ if self.number == 1 && self.line.starts_with(b"\xEF\xBB\xBF") => {
                    self.line.drain(..3);
                }
                _ => {}
            }
            if !self.line.trim_ascii().is_empty() {
                return Ok(Some((self.number, self.line.trim_ascii())));
            }
        }
    }
}
