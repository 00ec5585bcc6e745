//! The one place where bytes become lines of text: encodings, byte-order marks and line ends.

use std::io::{BufRead, BufReader, Chain, Cursor, ErrorKind, Read};
use std::str::Utf8Chunk;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use tokenizers::NormalizedString;

use super::limits::{MAX_BYTES, check_size, too_large};
use super::notes::skip_note;
use crate::{Error, ReadOptions, Result};

const MAX_LINE: usize = 64 << 20;

/// A whole file with `\n` after each line. Skipped lines stay, empty, to keep the numbering.
/// `size` is that of the input, if it is known.
pub(super) fn all(
    input: impl Read,
    size: usize,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<String> {
    let mut lines = Lines::new(input, options)?;
    let mut text = String::with_capacity(size + 1);
    while let Some(line) = lines.next()? {
        check_size(lines.number, 0)?;
        if (text.len() + line.len()) as u64 > MAX_BYTES {
            return Err(too_large());
        }
        if text.is_empty() {
            text.push_str(&"\n".repeat(lines.number - 1));
        }
        text.push_str(&line);
        text.push('\n');
    }
    notes.append(&mut lines.notes);
    Ok(text)
}

/// Yields each line as soon as its end has arrived. A line ends at LF, CRLF or CR, and nowhere else.
pub(super) struct Lines<R> {
    input: BufReader<Chain<Cursor<Vec<u8>>, R>>,
    /// `None` for UTF-8 that may hold Windows-1252.
    decoder: Option<Decoder>,
    /// Bytes past the decoder, of which `used` have been handed out.
    pending: Vec<u8>,
    used: usize,
    after_cr: bool,
    ended: bool,
    malformed: bool,
    guessed: bool,
    skip: usize,
    /// The number of the last line given.
    pub number: usize,
    pub notes: Vec<String>,
}

impl<R: Read> Lines<R> {
    pub fn new(mut input: R, options: &ReadOptions) -> Result<Self> {
        let named = options.encoding.as_deref().map(encoding_named).transpose()?;
        // Two bytes tell UTF-16, and waiting for more could hold back a short first line.
        let mut start = Vec::new();
        input.by_ref().take(2).read_to_end(&mut start).map_err(Error::Read)?;
        let encoding = named.or(match start[..] {
            [0xFF, 0xFE] | [1..=0xFF, 0] => Some(UTF_16LE),
            [0xFE, 0xFF] | [0, 1..=0xFF] => Some(UTF_16BE),
            _ => None,
        });
        Ok(Self {
            input: BufReader::with_capacity(1 << 16, Cursor::new(start).chain(input)),
            decoder: encoding.map(Encoding::new_decoder),
            pending: Vec::new(),
            used: 0,
            after_cr: false,
            ended: false,
            malformed: false,
            guessed: false,
            skip: options.skip_lines.unwrap_or(0),
            number: 0,
            notes: Vec::new(),
        })
    }

    pub fn next(&mut self) -> Result<Option<String>> {
        while let Some(bytes) = self.next_bytes()? {
            self.number += 1;
            if self.number > self.skip {
                return self.text(bytes).map(Some);
            }
            if self.number == self.skip {
                self.notes.extend(skip_note("--skip-lines", self.skip, Some(1)));
            }
        }
        Ok(None)
    }

    fn next_bytes(&mut self) -> Result<Option<Vec<u8>>> {
        let mut line = Vec::new();
        loop {
            if self.used < self.pending.len() && std::mem::take(&mut self.after_cr) {
                self.used += usize::from(self.pending[self.used] == b'\n');
            }
            let rest = &self.pending[self.used..];
            let end = rest.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            line.extend_from_slice(&rest[..end.unwrap_or(rest.len())]);
            self.used += end.map_or(rest.len(), |end| end + 1);
            if line.len() > MAX_LINE {
                let problem = format!("longer than the limit of {} MiB", MAX_LINE >> 20);
                return Err(Error::at(self.number + 1, problem));
            } else if let Some(end) = end {
                self.after_cr = rest[end] == b'\r';
                return Ok(Some(line));
            } else if let Some(decoder) = self.decoder.as_ref().filter(|_| self.malformed) {
                let name = decoder.encoding().name();
                let problem = format!("not valid {name}; name the right encoding with --encoding");
                return Err(Error::at(self.number + 1, problem));
            } else if self.ended {
                return Ok(Some(line).filter(|line| !line.is_empty()));
            }
            self.refill()?;
        }
    }

    fn refill(&mut self) -> Result<()> {
        let chunk = match self.input.fill_buf() {
            Err(cause) if cause.kind() == ErrorKind::Interrupted => return Ok(()),
            other => other.map_err(Error::Read)?,
        };
        (self.used, self.ended) = (0, chunk.is_empty());
        self.pending = match &mut self.decoder {
            None => chunk.to_vec(),
            Some(decoder) => {
                let room = decoder.max_utf8_buffer_length_without_replacement(chunk.len());
                let mut text = String::with_capacity(room.unwrap_or_default());
                let (result, _) =
                    decoder.decode_to_string_without_replacement(chunk, &mut text, self.ended);
                self.malformed = result != DecoderResult::InputEmpty;
                text.into_bytes()
            }
        };
        let length = chunk.len();
        self.input.consume(length);
        Ok(())
    }

    fn text(&mut self, mut bytes: Vec<u8>) -> Result<String> {
        // On any line, since joining files leaves their marks in the middle.
        while bytes.starts_with(b"\xEF\xBB\xBF") {
            bytes.drain(..3);
        }
        if bytes.split(|&byte| byte == 0).filter(|part| !part.is_empty()).count() > 3 {
            let problem = "this is binary data, or text in an encoding that --encoding must name";
            return Err(Error::at(self.number, problem));
        }
        String::from_utf8(bytes).or_else(|broken| {
            let text = western(broken.as_bytes()).ok_or_else(|| {
                let problem = "neither UTF-8 nor Windows-1252; name the encoding, as in \
                               --encoding windows-1251 or --encoding shift_jis";
                Error::at(self.number, problem)
            })?;
            if !std::mem::replace(&mut self.guessed, true) {
                self.notes.push(format!(
                    "line {} is not UTF-8; such lines are read as Windows-1252 (--encoding names another)",
                    self.number
                ));
            }
            Ok(text)
        })
    }
}

fn encoding_named(name: &str) -> Result<&'static Encoding> {
    let name = name.to_lowercase();
    let spellings = [name.clone(), name.replace('_', "-"), name.replace(['-', '_'], "")];
    let found =
        spellings.iter().find_map(|name| Encoding::for_label_no_replacement(name.as_bytes()));
    found.or((name == "utf-8-sig").then_some(UTF_8)).ok_or_else(|| {
        Error::invalid(format!(
            "unknown --encoding {name:?}; try utf-8, utf-16le, windows-1252, gbk or shift_jis"
        ))
    })
}

/// Reads a line that isn't UTF-8 as Windows-1252, unless the result looks like another script.
fn western(bytes: &[u8]) -> Option<String> {
    let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let chunks: Vec<_> = bytes.utf8_chunks().collect();
    let valid = chunks.iter().flat_map(|chunk| chunk.valid().chars()).filter(|c| !c.is_ascii());
    let invalid = chunks.iter().map(|chunk| chunk.invalid().len()).sum();
    let after_ascii = |chunk: &Utf8Chunk| chunk.valid().bytes().last().is_none_or(|b| b.is_ascii());
    if valid.count() >= invalid && chunks.iter().all(|c| c.invalid().is_empty() || after_ascii(c)) {
        // UTF-8 with a stray byte.
        return Some(chunks.iter().flat_map(|c| [c.valid().into(), legacy(c.invalid())]).collect());
    }
    let text = legacy(bytes);
    // Western words seldom have four accented letters in a row; other scripts have little else.
    let letters = |run: &str| run.chars().filter(|&c| !"\u{A0}«»‘’“”„–—…•".contains(c)).count();
    let foreign = text.split(|c: char| c.is_ascii()).any(|run| letters(run) >= 4);
    // Shift JIS starts each kana with one of these two.
    let kana = text.matches(['ƒ', '‚']).count() >= 3;
    let unassigned = text.chars().any(|c| ('\u{80}'..='\u{9F}').contains(&c));
    (!foreign && !kana && !unassigned).then(|| text.into_owned())
}

/// One spelling for texts that look the same: composed accents, and spaces for no-break spaces.
pub(super) fn normalised(text: &str) -> String {
    if text.is_ascii() {
        return text.into();
    }
    NormalizedString::from(text).nfc().get().replace('\u{A0}', " ")
}
