//! `.bin`: settings, a dictionary, then a matrix with a row for each word and each subword bucket.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;

use super::limits::MAX_DIMENSION;
use crate::lookup::Subwords;
use crate::{Error, Result};

const MAGIC: i32 = 793_712_314;
const SUPERVISED: i32 = 3;
/// The offset of the first dictionary entry.
const DICTIONARY: u64 = 92;
const MAX_WORD: u64 = 1 << 16;

#[derive(Debug)]
pub(super) struct Layout {
    pub dimension: usize,
    pub subwords: Option<Subwords>,
    words: u64,
    /// The offset of the first row.
    matrix: u64,
}

impl Layout {
    /// Gives `None` for a file of another format.
    pub fn read(file: &File) -> Result<Option<Self>> {
        let mut reader = BufReader::new(file);
        if bytes(&mut reader).map(i32::from_le_bytes).ok() != Some(MAGIC) {
            return Ok(None);
        }
        let header: [u8; DICTIONARY as usize - 4] = bytes(&mut reader)?;
        let field = |at: usize| i32::from_le_bytes(header.as_chunks().0[at]);
        let [version, dimension, model, buckets, min_n, max_n, entries, words, pruned] =
            [0, 1, 8, 9, 10, 11, 15, 16, 20].map(field);
        if !matches!(version, 11 | 12) {
            return Err(Error::invalid(format!(
                "this is fastText format {version}, and only 11 and 12 are read; use the model's .vec file"
            )));
        }
        // Format 11 stored subword settings that its classifiers didn't use.
        let max_n = if version == 11 && model == SUPERVISED { 0 } else { max_n };
        let (Ok(dimension @ 1..=MAX_DIMENSION), Ok(buckets), Ok(min_n), Ok(max_n), true) = (
            usize::try_from(dimension),
            u32::try_from(buckets),
            u8::try_from(min_n),
            u8::try_from(max_n),
            (1..=entries).contains(&words),
        ) else {
            return Err(damaged("its settings are out of range"));
        };
        let mut word = Vec::new();
        (0..entries).try_for_each(|_| entry(&mut reader, &mut word))?;
        if pruned >= 0 || bytes(&mut reader)? != [0] {
            return Err(Error::invalid(
                "this fastText model is quantised (.ftz), which isn't read; use its .bin or .vec file",
            ));
        }
        let rows = u64::from_le_bytes(bytes(&mut reader)?);
        let columns = u64::from_le_bytes(bytes(&mut reader)?);
        let subwords = (max_n > 0 && buckets > 0).then_some(Subwords { min_n, max_n, buckets });
        let matrix = reader.stream_position().map_err(failed)?;
        let layout = Self { dimension, subwords, words: words as u64, matrix };
        let needed = layout.words + layout.bucket_count();
        if rows < needed || columns != dimension as u64 {
            return Err(damaged("its matrix doesn't fit its dictionary"));
        }
        if file.metadata().map_err(failed)?.len() < layout.offset(needed) {
            return Err(damaged("it ends early"));
        }
        Ok(Some(layout))
    }

    pub fn scan(
        &self,
        file: &File,
        path: &Path,
        mut select: impl FnMut(usize, &str) -> bool,
        mut visit: impl FnMut(&str, &[f32]),
    ) -> Result<()> {
        // A second handle, since reading rows moves the first one's position.
        let mut dictionary = BufReader::new(File::open(path).map_err(failed)?);
        dictionary.seek(SeekFrom::Start(DICTIONARY)).map_err(failed)?;
        let mut spelling = Vec::new();
        for rank in 0..self.words {
            entry(&mut dictionary, &mut spelling)?;
            let word = String::from_utf8_lossy(&spelling);
            if select(rank as usize, &word) {
                visit(&word, &self.vector(file, rank, &spelling)?);
            }
        }
        Ok(())
    }

    /// The mean of a word's own row and the rows of its subwords.
    fn vector(&self, mut file: &File, own: u64, word: &[u8]) -> Result<Vec<f32>> {
        let subwords = self.subwords.filter(|_| word != b"</s>");
        let buckets = subwords.map(|subwords| subwords.buckets_of(word)).unwrap_or_default();
        let count = 1 + buckets.len();
        let (mut mean, mut buffer) = (vec![0.0; self.dimension], vec![0; 4 * self.dimension]);
        for row in [own].into_iter().chain(buckets.iter().map(|&at| self.words + u64::from(at))) {
            file.seek(SeekFrom::Start(self.offset(row))).map_err(failed)?;
            file.read_exact(&mut buffer).map_err(failed)?;
            mean.iter_mut().zip(floats(&buffer)).for_each(|(sum, value)| *sum += value);
        }
        check_finite(&mean)?;
        mean.iter_mut().for_each(|sum| *sum *= 1.0 / count as f32);
        Ok(mean)
    }

    pub fn buckets(&self, file: &File, mut visit: impl FnMut(&[f32])) -> Result<()> {
        let mut reader = BufReader::with_capacity(1 << 18, file);
        reader.seek(SeekFrom::Start(self.offset(self.words))).map_err(failed)?;
        let mut buffer = vec![0; 4 * self.dimension];
        for _ in 0..self.bucket_count() {
            reader.read_exact(&mut buffer).map_err(failed)?;
            let row: Vec<f32> = floats(&buffer).collect();
            check_finite(&row)?;
            visit(&row);
        }
        Ok(())
    }

    fn bucket_count(&self) -> u64 {
        self.subwords.map_or(0, |subwords| subwords.buckets.into())
    }

    fn offset(&self, row: u64) -> u64 {
        self.matrix + row * 4 * self.dimension as u64
    }
}

/// Reads a dictionary entry: the word, a zero byte, its count and its kind.
fn entry(reader: &mut impl BufRead, word: &mut Vec<u8>) -> Result<()> {
    word.clear();
    reader.by_ref().take(MAX_WORD).read_until(0, word).map_err(failed)?;
    if word.pop() != Some(0) {
        return Err(damaged("its dictionary breaks off"));
    }
    bytes::<9>(reader).map(drop)
}

fn bytes<const N: usize>(reader: &mut impl Read) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    reader.read_exact(&mut bytes).map_err(failed)?;
    Ok(bytes)
}

fn floats(bytes: &[u8]) -> impl Iterator<Item = f32> {
    bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value))
}

fn check_finite(vector: &[f32]) -> Result<()> {
    let finite = vector.iter().all(|value| value.is_finite());
    if finite { Ok(()) } else { Err(damaged("it holds a number that isn't finite")) }
}

fn failed(cause: io::Error) -> Error {
    if cause.kind() == ErrorKind::UnexpectedEof {
        damaged("it ends early")
    } else {
        Error::Read(cause)
    }
}

fn damaged(cause: &str) -> Error {
    Error::invalid(format!("this fastText model is damaged: {cause}; download it again"))
}
