//! What the targets have in common.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::TempDir;

/// A group of readers.
pub trait Target: Send + Sync {
    /// Sound inputs for the fuzzer to start from.
    fn seeds(&self) -> Result<Vec<Vec<u8>>>;

    /// Reads an input, and uses what it holds.
    fn read(&self, data: &[u8]) -> Result<()>;
}

/// The choice that the first byte makes, and the other bytes.
pub fn pick<'c, 'd, T>(choices: &'c [T], data: &'d [u8]) -> Result<(&'c T, &'d [u8])> {
    let (&index, rest) = data.split_first().context("the input is empty")?;
    Ok((&choices[usize::from(index) % choices.len()], rest))
}

/// The input on which one [`pick`] after another takes these choices, and leaves the content.
pub fn seed(choices: &[usize], content: &[u8]) -> Vec<u8> {
    choices.iter().map(|&index| index as u8).chain(content.iter().copied()).collect()
}

/// A folder for the readers that take a path.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Result<Self> {
        Ok(Self(TempDir::new()?))
    }

    pub fn folder(&self) -> &Path {
        self.0.path()
    }

    pub fn file(&self, name: &str, content: &[u8]) -> Result<PathBuf> {
        let path = self.folder().join(name);
        fs::write(&path, content)?;
        Ok(path)
    }
}
