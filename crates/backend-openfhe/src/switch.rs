//! Hybrid key switching on OpenFHE's keys, limb by limb, with the bits that OpenFHE's own gives.

use std::ops::Range;

use hssm_core::Result;
use hssm_core::wire::Ciphertext;
use rayon::prelude::*;

use crate::context::Context;
use crate::kernel::SCALAR;
use crate::modulus::Modulus;

/// The digits of a polynomial, each on its primes and the special ones. All its rotations share them.
pub(crate) struct Digits {
    /// The index of each limb's prime.
    primes: Vec<usize>,
    /// By limb, then by digit.
    limbs: Vec<Vec<Vec<u64>>>,
}

/// An integer polynomial as `Σ y_i Q / q_i`, where `Q` is the product of some primes `q_i`.
struct Mixed {
    primes: Range<usize>,
    terms: Vec<Vec<u64>>,
}

impl Context {
    pub(crate) fn decompose(&self, poly: &[u64]) -> Result<Digits> {
        let (limbs, all) = (self.limbs(poly), self.parameters.primes().len());
        let size = all.div_ceil(self.parameters.digits().max(1));
        let own: Vec<&[u64]> = poly.chunks(self.dimension()).collect();
        let mix = |(digit, limbs): (usize, &[&[u64]])| self.mix(digit * size, limbs);
        let digits: Vec<Mixed> =
            own.par_chunks(size).enumerate().map(mix).collect::<Result<_>>()?;
        let primes: Vec<usize> = (0..limbs).chain(all..self.moduli.len()).collect();
        let limb = |&prime: &usize| {
            let extend = |digit: &Mixed| match digit.primes.contains(&prime) {
                true => Ok(own[prime].to_vec()),
                false => self.extend(digit, prime),
            };
            digits.iter().map(extend).collect()
        };
        Ok(Digits { limbs: primes.par_iter().map(limb).collect::<Result<_>>()?, primes })
    }

    /// Part `part` of the switched polynomial, plus `onto`.
    pub(crate) fn switch(
        &self,
        digits: &Digits,
        key: &[Ciphertext],
        part: usize,
        onto: Option<&[u64]>,
    ) -> Result<Vec<u64>> {
        let (dimension, first) = (self.dimension(), self.parameters.primes().len());
        let limbs = digits.primes.partition_point(|&prime| prime < first);
        let product = |at: usize| {
            let prime = digits.primes[at];
            let key = key.iter().map(|pair| &pair.parts[part][prime * dimension..][..dimension]);
            let terms: Vec<_> = digits.limbs[at].iter().map(Vec::as_slice).zip(key).collect();
            let mut sum = vec![0; dimension];
            self.kernel.dot(self.moduli[prime], &terms, &mut sum);
            sum
        };
        let special: Vec<Vec<u64>> =
            (limbs..digits.primes.len()).into_par_iter().map(product).collect();
        let remainder = self.mix(first, &special.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
        let mut switched = vec![0; limbs * dimension];
        switched.par_chunks_mut(dimension).enumerate().try_for_each(|(at, out)| -> Result<()> {
            let modulus = self.moduli[at];
            let inverse = modulus.invert(self.cofactor(&remainder.primes, None, modulus));
            let factors = [inverse, modulus.negate(inverse), 1].map(|factor| [factor; SCALAR]);
            let (product, remainder) = (product(at), self.extend(&remainder, at)?);
            let onto = onto.map(|poly| &poly[at * dimension..][..dimension]);
            let operands = [&product[..], &remainder[..]].into_iter().chain(onto);
            let terms: Vec<_> = operands.zip(factors.iter().map(|factor| &factor[..])).collect();
            self.kernel.dot(modulus, &terms, out);
            Ok(())
        })?;
        Ok(switched)
    }

    /// `limbs` are in evaluation form, on the primes from `first`.
    fn mix(&self, first: usize, limbs: &[&[u64]]) -> Result<Mixed> {
        let primes = first..first + limbs.len();
        let term = |(prime, &limb): (usize, &&[u64])| {
            let (modulus, mut term) = (self.moduli[prime], vec![0; limb.len()]);
            let factor = [modulus.invert(self.cofactor(&primes, Some(prime), modulus)); SCALAR];
            self.kernel.dot(modulus, &[(limb, &factor)], &mut term);
            self.transform(prime, false, &mut term).map(|()| term)
        };
        let terms = primes.clone().into_par_iter().zip(limbs).map(term).collect::<Result<_>>()?;
        Ok(Mixed { primes, terms })
    }

    /// Its limb on another prime, in evaluation form.
    fn extend(&self, mixed: &Mixed, prime: usize) -> Result<Vec<u64>> {
        let modulus = self.moduli[prime];
        let factor = |own: usize| [self.cofactor(&mixed.primes, Some(own), modulus); SCALAR];
        let factors: Vec<_> = mixed.primes.clone().map(factor).collect();
        let terms: Vec<_> =
            mixed.terms.iter().zip(&factors).map(|(y, w)| (&y[..], &w[..])).collect();
        let mut limb = vec![0; self.dimension()];
        self.kernel.dot(modulus, &terms, &mut limb);
        self.transform(prime, true, &mut limb).map(|()| limb)
    }

    /// The product of the primes, but for one.
    fn cofactor(&self, primes: &Range<usize>, but: Option<usize>, modulus: Modulus) -> u64 {
        let others = primes.clone().filter(|&at| Some(at) != but);
        others.fold(1, |product, at| modulus.mul(product, self.moduli[at].prime))
    }
}
