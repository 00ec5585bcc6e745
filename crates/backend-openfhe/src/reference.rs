//! The same arithmetic through OpenFHE's own calls, which the kernels must match bit for bit.

use hssm_core::Result;
use hssm_core::backend::{Backend, Encoding};
use hssm_core::wire::Ciphertext;

use crate::error::{require, typed};
use crate::{Context, OpenFhe, ffi};

/// A backend on which each sum, product, rescale and key switch is one call of OpenFHE, with nothing
/// fused or hoisted. Operands and keys are copied across for each call.
///
/// The parameters must have key-switching digits, or OpenFHE has no context for them.
pub struct Reference<'a>(&'a OpenFhe);

impl<'a> Reference<'a> {
    /// On the context and keys of `backend`.
    pub fn new(backend: &'a OpenFhe) -> Self {
        Self(backend)
    }

    /// `FFTSpecialInv`: the coefficients of the polynomial with these slots.
    pub fn embed(&self, slots: &[f64]) -> Result<Vec<f64>> {
        let mut coefficients = vec![0.0; 2 * slots.len()];
        typed(ffi::embed(&self.0.context.ring, slots, &mut coefficients)).map(|()| coefficients)
    }

    /// `KeySwitchCore` of the last part, added to the others.
    fn switch(&self, a: &Ciphertext, rotation: usize) -> Result<Ciphertext> {
        require(a.parts.len() == if rotation == 0 { 3 } else { 2 }, "it has too many parts")?;
        let parts = self.0.key(rotation)?.digits.iter().flat_map(|pair| &pair.parts);
        let (key, last) =
            (parts.map(Vec::as_slice).collect::<Vec<_>>().concat(), a.parts.len() - 1);
        let switch =
            |ring: &_, _, out: &mut _| ffi::reference_switch(ring, &key, &a.parts[last], out);
        self.add(&self.call(a, 2, 0, switch)?, &Ciphertext::new(a.parts[..last].to_vec()))
    }

    fn call(
        &self,
        like: &Ciphertext,
        parts: usize,
        dropped: usize,
        operation: impl FnOnce(&ffi::Ring, usize, &mut [u64]) -> Result<(), cxx::Exception>,
    ) -> Result<Ciphertext> {
        let context: &Context = &self.0.context;
        let limbs = like.parts.first().map_or(0, |part| context.limbs(part));
        require(limbs > dropped, "it has no level left")?;
        let size = (limbs - dropped) * context.dimension();
        let mut out = vec![0; parts * size];
        typed(operation(&context.ring, limbs, &mut out))?;
        Ok(Ciphertext::new(out.chunks(size).map(<[u64]>::to_vec).collect()))
    }
}

impl Backend for Reference<'_> {
    type Ciphertext = Ciphertext;
    /// A ciphertext of one part.
    type Plaintext = Ciphertext;

    fn encode(&self, weights: &[f64], encoding: Encoding) -> Result<Ciphertext> {
        let zero = Ciphertext::new(vec![vec![0; encoding.limbs * self.0.context.dimension()]]);
        self.0.add_plain(
            &zero,
            &self.0.encode(weights, Encoding::new(encoding.scale, encoding.limbs, 0))?,
        )
    }

    fn add(&self, a: &Ciphertext, b: &Ciphertext) -> Result<Ciphertext> {
        self.call(a, a.parts.len().max(b.parts.len()), 0, |ring, limbs, out| {
            ffi::reference_add(ring, limbs, &a.parts.concat(), &b.parts.concat(), out)
        })
    }

    fn add_plain(&self, a: &Ciphertext, weights: &Ciphertext) -> Result<Ciphertext> {
        self.add(a, weights)
    }

    fn negate(&self, a: &Ciphertext) -> Result<Ciphertext> {
        self.0.negate(a)
    }

    fn mul_plain(&self, a: &Ciphertext, weights: &Ciphertext) -> Result<Ciphertext> {
        self.mul(a, weights)
    }

    fn mul(&self, a: &Ciphertext, b: &Ciphertext) -> Result<Ciphertext> {
        self.call(a, (a.parts.len() + b.parts.len()).saturating_sub(1), 0, |ring, limbs, out| {
            ffi::reference_mul(ring, limbs, &a.parts.concat(), &b.parts.concat(), out)
        })
    }

    fn relinearize(&self, a: &Ciphertext) -> Result<Ciphertext> {
        self.switch(a, 0)
    }

    fn rescale(&self, a: &Ciphertext) -> Result<Ciphertext> {
        self.call(a, a.parts.len(), 1, |ring, limbs, out| {
            ffi::reference_rescale(ring, limbs, &a.parts.concat(), out)
        })
    }

    fn truncate(&self, a: &Ciphertext, limbs: usize) -> Result<Ciphertext> {
        self.0.truncate(a, limbs)
    }

    fn rotate(&self, a: &Ciphertext, lanes: usize, shifts: &[usize]) -> Result<Vec<Ciphertext>> {
        let rotated = |&shift: &usize| {
            let rotation = shift * self.0.context.parameters.slots() / lanes.max(1);
            Ok(self.0.key(rotation)?.permute(self.switch(a, rotation)?.parts))
        };
        shifts.iter().map(rotated).collect()
    }

    fn sum_lanes(&self, a: &Ciphertext, lanes: usize) -> Result<Ciphertext> {
        self.0.sum_lanes(a, lanes)
    }
}
