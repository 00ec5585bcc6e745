//! A batch on its way into a cipher, and its scores on their way out.

use rayon::prelude::*;

use super::traits::Cipher;
use crate::contract::{Contract, Shape};
use crate::{Result, Sequence};

/// A cipher may refuse values whose noise is larger, as the work of a wrong key.
const MAX_NOISE: f64 = 1.0 / 32.0;

#[doc(hidden)]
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
        // An estimated error grows with the scores, so they are decrypted in a unit that allows for it.
        let unit = (self.largest_estimate(shape.steps) / MAX_NOISE).max(1.0);
        let decrypt = |output| {
            let in_units = cipher.decrypt(output, self.summed_rows(shape), scale * unit)?;
            Ok(in_units.iter().map(|value| value * unit).collect())
        };
        let outputs: Vec<Vec<f64>> = outputs.par_iter().map(decrypt).collect::<Result<_>>()?;
        Ok((0..examples).map(|example| self.scores(shape, &outputs, example)).collect())
    }
}
