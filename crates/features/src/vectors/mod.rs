//! Word vectors from fastText's `.vec` and `.bin` files, streamed: memory doesn't grow with the file.

mod binary;
mod subwords;
mod text;

use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};

pub use self::subwords::Subwords;
use crate::{Error, Result};

/// The largest dimension accepted.
const MAX_DIMENSION: usize = 16_384;

/// A file of word vectors. Each method makes one pass over it.
#[derive(Debug)]
pub struct Vectors {
    path: PathBuf,
    layout: Layout,
}

#[derive(Debug)]
enum Layout {
    Text(text::Layout),
    Binary(binary::Layout),
}

impl Vectors {
    /// Opens a file, telling the two formats apart by their contents.
    pub fn open(path: &Path) -> Result<Self> {
        let layout = with_file(path, |file| match binary::Layout::read(file)? {
            Some(layout) => Ok(Layout::Binary(layout)),
            None => text::Layout::read(file).map(Layout::Text),
        })?;
        Ok(Self { path: path.into(), layout })
    }

    /// The length of a vector.
    pub fn dimension(&self) -> usize {
        match &self.layout {
            Layout::Text(layout) => layout.dimension,
            Layout::Binary(layout) => layout.dimension,
        }
    }

    /// How words are cut into subwords, for a `.bin` model that has them.
    pub fn subwords(&self) -> Option<Subwords> {
        match &self.layout {
            Layout::Text(_) => None,
            Layout::Binary(layout) => layout.subwords,
        }
    }

    /// Visits each word with its final vector, in the file's order: the most frequent first.
    pub fn for_each_word(&self, visit: impl FnMut(&str, &[f32])) -> Result<()> {
        self.for_each_selected(|_, _| true, visit)
    }

    /// Visits the words that `select` picks by rank (from 0) and spelling. The others cost little.
    pub fn for_each_selected(
        &self,
        select: impl FnMut(usize, &str) -> bool,
        visit: impl FnMut(&str, &[f32]),
    ) -> Result<()> {
        with_file(&self.path, |file| match &self.layout {
            Layout::Text(layout) => layout.scan(file, select, visit),
            Layout::Binary(layout) => layout.scan(file, &self.path, select, visit),
        })
    }

    /// The vector of each given word. A word that the file lacks gets the mean of its subwords'
    /// rows, or `None` if it has none.
    pub fn lookup(&self, words: &[impl AsRef<str>]) -> Result<Vec<Option<Vec<f32>>>> {
        let wanted: HashMap<&str, usize> = words.iter().map(AsRef::as_ref).zip(0..).collect();
        let mut found = vec![None; words.len()];
        self.for_each_selected(
            |_, word| wanted.contains_key(word),
            |word, vector| _ = found[wanted[word]].get_or_insert_with(|| vector.to_vec()),
        )?;
        // A word given several times was filled in at its last place.
        for (at, word) in words.iter().enumerate() {
            if wanted[word.as_ref()] != at {
                found[at] = found[wanted[word.as_ref()]].clone();
            }
        }
        if let Layout::Binary(layout) = &self.layout {
            with_file(&self.path, |file| {
                for (word, vector) in words.iter().zip(&mut found).filter(|pair| pair.1.is_none()) {
                    *vector = layout.vector(file, None, word.as_ref().as_bytes())?;
                }
                Ok(())
            })?;
        }
        Ok(found)
    }

    /// Visits the row of each subword bucket, in the order of [`Subwords::buckets_of`]'s numbers.
    pub fn for_each_bucket(&self, visit: impl FnMut(&[f32])) -> Result<()> {
        match &self.layout {
            Layout::Text(_) => Ok(()),
            Layout::Binary(layout) => with_file(&self.path, |file| layout.buckets(file, visit)),
        }
    }
}

fn with_file<T>(path: &Path, read: impl FnOnce(&File) -> Result<T>) -> Result<T> {
    let file = File::open(path).map_err(Error::Read);
    file.and_then(|file| read(&file)).map_err(|error| error.in_file(path))
}
