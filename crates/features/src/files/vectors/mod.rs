//! Word vectors from fastText's `.vec` and `.bin` files, streamed: memory doesn't grow with the file.
//!
//! A `.vec` file is UTF-8, with or without its header line, so GloVe's `.txt` is one too. A `.bin` model,
//! of format 11 or 12, also gives vectors to unknown words, from their subwords. Quantised `.ftz` models
//! are refused. There may be any number of words, of up to 16,384 dimensions.
//!
//! On gensim's two small test models, known words get exactly the vectors of fastText 0.9.2, and unknown
//! ones its subwords.

mod binary;
mod limits;
mod text;

use std::fs::File;
use std::path::{Path, PathBuf};

pub use crate::lookup::Subwords;
use crate::{Error, Result};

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

    /// Visits the words that `select` picks by rank (from 0) and spelling, each with its final vector, in
    /// the file's order: the most frequent first. The others cost little.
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
