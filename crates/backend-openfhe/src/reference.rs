//! The same arithmetic through OpenFHE's own calls, which the kernels must match bit for bit.

use hssm_ckks::{Ciphertext, Context, Error};
use hssm_core::Result;
use hssm_core::backend::{Backend, Cpu, Encoding, Packer, Parcel};

use crate::ffi::{self, call};
use crate::provider::{provider, ring};

/// A backend on which each sum, product, rescale and key switch is one call of OpenFHE, with nothing
/// fused or hoisted. Operands and keys are copied across for each call.
///
/// The parameters must have key-switching digits, or OpenFHE has no context for them.
pub struct Reference<'a>(&'a Cpu);

impl<'a> Reference<'a> {
    /// On the context and keys of `backend`.
    pub fn new(backend: &'a Cpu) -> Self {
        Self(backend)
    }

    /// `FFTSpecialInv`: the coefficients of the polynomial with these slots.
    pub fn embed(&self, slots: &[f64]) -> Result<Vec<f64>> {
        let (ring, mut coefficients) =
            (ring(self.context().parameters())?, vec![0.0; 2 * slots.len()]);
        Ok(call!(embed(&ring, slots, &mut coefficients)).map(|()| coefficients)?)
    }

    /// `SwitchFormat` of a limb on the prime with this index.
    pub fn transform(&self, index: usize, forward: bool, limb: &mut [u64]) -> Result<()> {
        Ok(call!(transform(&*ring(self.context().parameters())?, index, forward, limb))?)
    }

    fn context(&self) -> &Context {
        self.0.evaluator().context()
    }

    /// `KeySwitchCore` of the last part, added to the others.
    fn switch(&self, a: &Ciphertext, rotation: usize) -> Result<Ciphertext> {
        if a.parts.len() != if rotation == 0 { 3 } else { 2 } {
            return Err(Error::Shape("it has too many parts").into());
        }
        let key = self.0.evaluator().key(rotation)?.padded(self.context().parameters());
        let (others, last) = a.parts.split_at(a.parts.len() - 1);
        let switched =
            self.call(a, 2, 0, |ring, _, out| call!(reference_switch(ring, &key, &last[0], out)))?;
        self.add(&switched, &Ciphertext::new(others.to_vec()))
    }

    /// A result of so many `parts`, with `dropped` limbs fewer than `like`. `operation` hears the limbs of that.
    fn call(
        &self,
        like: &Ciphertext,
        parts: usize,
        dropped: usize,
        operation: impl FnOnce(&ffi::Ring, usize, &mut [u64]) -> Result<(), Error>,
    ) -> Result<Ciphertext> {
        let parameters = self.context().parameters();
        let limbs = like.parts.first().map_or(0, |part| part.len() / parameters.ring());
        if limbs <= dropped {
            return Err(Error::Shape("it has no level left").into());
        }
        let size = (limbs - dropped) * parameters.ring();
        let mut out = vec![0; parts * size];
        operation(&*ring(parameters)?, limbs, &mut out)?;
        Ok(Ciphertext::new(out.chunks(size).map(<[u64]>::to_vec).collect()))
    }
}

impl Backend for Reference<'_> {
    type Ciphertext = Ciphertext;
    /// A ciphertext of one part.
    type Plaintext = Ciphertext;

    fn encode(&self, weights: &[f64], encoding: Encoding) -> Result<Ciphertext> {
        let zero =
            Ciphertext::new(vec![vec![0; encoding.limbs * self.context().parameters().ring()]]);
        let term = self.0.encode(weights, Encoding::new(encoding.scale, encoding.limbs, 0))?;
        self.0.add_plain(&zero, &term)
    }

    fn send(&self, a: Ciphertext, packer: Packer) -> Result<Parcel<Ciphertext>> {
        self.0.send(a, packer)
    }

    fn add(&self, a: &Ciphertext, b: &Ciphertext) -> Result<Ciphertext> {
        self.call(a, a.parts.len().max(b.parts.len()), 0, |ring, limbs, out| {
            call!(reference_add(ring, limbs, &a.parts.concat(), &b.parts.concat(), out))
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
            call!(reference_mul(ring, limbs, &a.parts.concat(), &b.parts.concat(), out))
        })
    }

    fn relinearize(&self, a: &Ciphertext) -> Result<Ciphertext> {
        self.switch(a, 0)
    }

    fn rescale(&self, a: &Ciphertext) -> Result<Ciphertext> {
        self.call(a, a.parts.len(), 1, |ring, limbs, out| {
            call!(reference_rescale(ring, limbs, &a.parts.concat(), out))
        })
    }

    fn truncate(&self, a: &Ciphertext, limbs: usize) -> Result<Ciphertext> {
        self.0.truncate(a, limbs)
    }

    fn rotate(&self, a: &Ciphertext, lanes: usize, shifts: &[usize]) -> Result<Vec<Ciphertext>> {
        let parameters = self.context().parameters();
        let rotated = |&shift: &usize| {
            let rotation = shift * parameters.slots() / lanes.max(1);
            let sources = provider()?.rotation_map(parameters, rotation)?;
            let moved = |part: &Vec<u64>| {
                let limbs = part.chunks(parameters.ring());
                limbs.flat_map(|limb| sources.iter().map(|&at| limb[at as usize])).collect()
            };
            Ok(Ciphertext::new(self.switch(a, rotation)?.parts.iter().map(moved).collect()))
        };
        shifts.iter().map(rotated).collect()
    }

    fn sum_lanes(&self, a: &Ciphertext, lanes: usize) -> Result<Ciphertext> {
        self.0.sum_lanes(a, lanes)
    }
}
