//! The same arithmetic through OpenFHE's own calls, which the kernels must match bit for bit.

use hssm_core::Result;
use hssm_core::wire::Ciphertext;

use crate::error::{require, typed};
use crate::{Context, ffi};

/// OpenFHE's own operations. The parameters must have key-switching digits, or it has no context for them.
pub struct Reference<'a>(pub &'a Context);

impl Reference<'_> {
    /// `EvalMultNoRelin`. A plaintext is a ciphertext of one part.
    pub fn mul(&self, a: &Ciphertext, b: &Ciphertext) -> Result<Ciphertext> {
        self.call(a, (a.parts.len() + b.parts.len()).saturating_sub(1), 0, |limbs, out| {
            ffi::reference_mul(&self.0.ring, limbs, &a.parts.concat(), &b.parts.concat(), out)
        })
    }

    /// `EvalAdd`.
    pub fn add(&self, a: &Ciphertext, b: &Ciphertext) -> Result<Ciphertext> {
        self.call(a, a.parts.len().max(b.parts.len()), 0, |limbs, out| {
            ffi::reference_add(&self.0.ring, limbs, &a.parts.concat(), &b.parts.concat(), out)
        })
    }

    /// `ModReduce`.
    pub fn rescale(&self, a: &Ciphertext) -> Result<Ciphertext> {
        self.call(a, a.parts.len(), 1, |limbs, out| {
            ffi::reference_rescale(&self.0.ring, limbs, &a.parts.concat(), out)
        })
    }

    /// `Relinearize`, with one pair of the key for each digit.
    pub fn relinearize(&self, a: &Ciphertext, key: &[Ciphertext]) -> Result<Ciphertext> {
        require(a.parts.len() == 3, "only a product of two is relinearised")?;
        let key: Vec<u64> = key.iter().flat_map(|pair| pair.parts.concat()).collect();
        let switch =
            |_, out: &mut [u64]| ffi::reference_switch(&self.0.ring, &key, &a.parts[2], out);
        self.add(&Ciphertext::new(a.parts[..2].to_vec()), &self.call(a, 2, 0, switch)?)
    }

    fn call(
        &self,
        like: &Ciphertext,
        parts: usize,
        dropped: usize,
        operation: impl FnOnce(usize, &mut [u64]) -> Result<(), cxx::Exception>,
    ) -> Result<Ciphertext> {
        let limbs = like.parts.first().map_or(0, |part| self.0.limbs(part));
        require(limbs > dropped, "it has no level left")?;
        let size = (limbs - dropped) * self.0.dimension();
        let mut out = vec![0; parts * size];
        typed(operation(limbs, &mut out))?;
        Ok(Ciphertext::new(out.chunks(size).map(<[u64]>::to_vec).collect()))
    }
}
