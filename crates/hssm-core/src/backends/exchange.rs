//! A batch on its way into a cipher, and its scores on their way out.

use rayon::prelude::*;

use super::traits::Cipher;
use crate::contract::{Contract, Shape};
use crate::{Result, Sequence};

impl Contract {
    /// Input ciphertext `index` of a batch.
    pub fn encrypt<C: Cipher>(
        &self,
        cipher: &C,
        shape: Shape,
        batch: &[Sequence],
        index: usize,
    ) -> Result<C::Ciphertext> {
        cipher.encrypt(&self.pack(shape, batch, index), shape.rows(), self.input_scale)
    }

    /// The scores of the first `examples` of a batch, from its outputs at `scale`.
    pub fn decrypt<C: Cipher<Ciphertext: Sync>>(
        &self,
        cipher: &C,
        shape: Shape,
        outputs: &[C::Ciphertext],
        scale: f64,
        examples: usize,
    ) -> Result<Vec<Vec<f64>>> {
        let decrypt = |output| cipher.decrypt(output, self.summed_rows(shape), scale);
        let outputs: Vec<Vec<f64>> = outputs.par_iter().map(decrypt).collect::<Result<_>>()?;
        Ok((0..examples).map(|example| self.scores(shape, &outputs, example)).collect())
    }
}
