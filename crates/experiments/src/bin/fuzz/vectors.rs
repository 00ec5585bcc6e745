//! fastText's word vectors, as text and as a binary model.

use anyhow::Result;
use hssm_features::vectors::Vectors;

use crate::target::{Scratch, Target};

const MAGIC_AND_VERSION: [i32; 2] = [793_712_314, 12];
/// Twelve options of training, and a threshold of 64 bits.
const OPTIONS: [i32; 14] = [1, 5, 5, 1, 5, 1, 2, 2, 1, 2, 3, 100, 0, 0];
/// The counts of a dictionary of one word.
const DICTIONARY: [i32; 7] = [1, 1, 0, 1, 0, -1, -1];
const WORD: &[u8] = b"a\0\x01\0\0\0\0\0\0\0\0";

pub struct WordVectors(Scratch);

impl WordVectors {
    pub fn new() -> Result<Self> {
        Ok(Self(Scratch::new()?))
    }
}

impl Target for WordVectors {
    fn seeds(&self) -> Result<Vec<Vec<u8>>> {
        let numbers = MAGIC_AND_VERSION.into_iter().chain(OPTIONS).chain(DICTIONARY);
        let head = Vec::from_iter(numbers.flat_map(i32::to_le_bytes));
        let matrix = [&[0][..], &2u64.to_le_bytes(), &1u64.to_le_bytes(), &[0; 8]].concat();
        Ok(vec![b"2 2\na 0.5 1\nb -1 2e-1\n".into(), [&head, WORD, &matrix, &matrix].concat()])
    }

    fn read(&self, data: &[u8]) -> Result<()> {
        let vectors = Vectors::open(&self.0.file("vectors", data)?)?;
        vectors.for_each_selected(|_, _| true, |_, _| ())?;
        vectors.for_each_bucket(|_| ())?;
        Ok(())
    }
}
