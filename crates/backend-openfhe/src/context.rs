//! A ring, and the arithmetic on its polynomials that client and server share.

use std::sync::Arc;

use cxx::UniquePtr;
use hssm_core::{Parameters, Result};

use crate::embedding::Embedding;
use crate::error::{require, typed};
use crate::kernel::{MAX_TERMS, Roots, SCALAR};
use crate::modulus::Modulus;
use crate::{Kernel, ffi};

/// OpenFHE's tables for one set of parameters. It holds no key, and clones share it.
#[derive(Clone)]
pub struct Context {
    pub(crate) ring: Arc<UniquePtr<ffi::Ring>>,
    /// The special primes come last.
    pub(crate) moduli: Arc<[Modulus]>,
    roots: Arc<[Roots]>,
    embedding: Arc<Embedding>,
    pub(crate) parameters: Parameters,
    pub(crate) kernel: Kernel,
}

/// The second factor of a product: for each limb, a whole limb or a repeated scalar.
#[derive(Clone, Copy)]
pub(crate) enum Factor<'a> {
    Polynomial(&'a [u64]),
    Scalar(&'a [u64]),
}

impl<'a> Factor<'a> {
    pub(crate) fn limb(self, index: usize, dimension: usize) -> Option<&'a [u64]> {
        match self {
            Self::Polynomial(values) => values.chunks_exact(dimension).nth(index),
            Self::Scalar(values) => values.chunks_exact(SCALAR).nth(index),
        }
    }
}

impl Context {
    /// Builds the tables. OpenFHE checks the parameters' security once more.
    pub fn new(parameters: &Parameters, kernel: Kernel) -> Result<Self> {
        let primes = [parameters.primes(), parameters.special()].concat();
        let ring = typed(ffi::new_ring(
            parameters.ring(),
            &primes,
            parameters.special().len(),
            parameters.digits(),
        ))?;
        let root = |index: usize| typed(ffi::root(&ring, index)).map(Roots::new);
        Ok(Self {
            roots: (0..primes.len()).map(root).collect::<Result<_>>()?,
            embedding: Arc::new(Embedding::new(parameters.slots())),
            ring: Arc::new(ring),
            moduli: primes.into_iter().map(Modulus::new).collect(),
            parameters: parameters.clone(),
            kernel,
        })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.parameters.ring()
    }

    pub(crate) fn limbs(&self, poly: &[u64]) -> usize {
        poly.len() / self.dimension()
    }

    /// Each limb with its prime.
    pub(crate) fn split<'a>(
        &'a self,
        poly: &'a [u64],
    ) -> impl Iterator<Item = (&'a [u64], Modulus)> {
        poly.chunks_exact(self.dimension()).zip(self.moduli.iter().copied())
    }

    /// A scalar as a [`Factor::Scalar`] holds it.
    pub(crate) fn scalar(&self, limbs: usize, residue: impl Fn(Modulus) -> u64) -> Vec<u64> {
        self.moduli[..limbs].iter().flat_map(|&modulus| [residue(modulus); SCALAR]).collect()
    }

    /// The real coefficients of the polynomial whose slots hold `lanes` runs of examples, then zeros.
    pub(crate) fn embed(&self, lanes: usize, fill: impl Fn(usize, &mut [f64])) -> Result<Vec<f64>> {
        let mut slots = vec![0.0; self.parameters.slots()];
        require(
            lanes.is_power_of_two() && lanes <= slots.len(),
            "its lanes don't divide its slots",
        )?;
        slots
            .chunks_mut(self.parameters.slots() / lanes)
            .enumerate()
            .for_each(|(lane, examples)| fill(lane, examples));
        Ok(self.embedding.coefficients(self.kernel, slots))
    }

    /// Takes a limb on prime `index` to evaluation form, or back.
    pub(crate) fn transform(&self, index: usize, forward: bool, limb: &mut [u64]) -> Result<()> {
        if self.kernel.transform(self.moduli[index], &self.roots[index], forward, limb) {
            return Ok(());
        }
        typed(ffi::transform(&self.ring, index, forward, limb))
    }

    /// Rounds coefficients that are below 2^63.
    pub(crate) fn round(&self, coefficients: &[f64]) -> Vec<i64> {
        let mut rounded = Vec::with_capacity(coefficients.len());
        self.kernel
            .extend(&mut rounded, coefficients.iter().map(|value| value.round_ties_even() as i64));
        rounded
    }

    /// The polynomial with these coefficients, in evaluation form on the first `limbs` primes.
    pub(crate) fn lift(&self, coefficients: &[i64], limbs: usize) -> Result<Vec<u64>> {
        let largest =
            coefficients.iter().fold(0, |largest, value| value.unsigned_abs().max(largest));
        self.evaluate(limbs, |modulus, poly| {
            if largest < modulus.prime {
                self.kernel
                    .extend(poly, coefficients.iter().map(|&value| modulus.lift_small(value)));
            } else {
                self.kernel.extend(poly, coefficients.iter().map(|&value| modulus.lift(value)));
            }
        })
    }

    /// The evaluation form of the polynomial whose residues `append` gives for each prime.
    pub(crate) fn evaluate(
        &self,
        limbs: usize,
        append: impl Fn(Modulus, &mut Vec<u64>),
    ) -> Result<Vec<u64>> {
        let mut poly = Vec::with_capacity(limbs * self.dimension());
        for (index, &modulus) in self.moduli[..limbs].iter().enumerate() {
            append(modulus, &mut poly);
            self.transform(index, true, &mut poly[index * self.dimension()..])?;
        }
        Ok(poly)
    }

    pub(crate) fn add(&self, a: &[u64], b: &[u64]) -> Result<Vec<u64>> {
        require(a.len() == b.len(), "the operands lie on different primes")?;
        let mut sum = Vec::with_capacity(a.len());
        for ((a, modulus), (b, _)) in self.split(a).zip(self.split(b)) {
            self.kernel.extend(&mut sum, a.iter().zip(b).map(|(&a, &b)| modulus.add(a, b)));
        }
        Ok(sum)
    }

    pub(crate) fn negate(&self, a: &[u64]) -> Vec<u64> {
        let mut negated = Vec::with_capacity(a.len());
        self.split(a).for_each(|(a, modulus)| {
            self.kernel.extend(&mut negated, a.iter().map(|&a| modulus.negate(a)))
        });
        negated
    }

    /// `Σ a · b` on the first `limbs` primes.
    pub(crate) fn dot(&self, terms: &[(&[u64], Factor)], limbs: usize) -> Result<Vec<u64>> {
        if terms.len() > MAX_TERMS {
            let (first, rest) = terms.split_at(terms.len() / 2);
            return self.add(&self.dot(first, limbs)?, &self.dot(rest, limbs)?);
        }
        let dimension = self.dimension();
        let mut sum = vec![0; limbs * dimension];
        for (index, (out, &modulus)) in
            sum.chunks_mut(dimension).zip(self.moduli.iter()).enumerate()
        {
            let limb = |&(a, b)| {
                Factor::Polynomial(a).limb(index, dimension).zip(Factor::limb(b, index, dimension))
            };
            let limb_terms: Vec<_> = terms.iter().filter_map(limb).collect();
            require(limb_terms.len() == terms.len(), "an operand has too few primes")?;
            self.kernel.dot(modulus, &limb_terms, out);
        }
        Ok(sum)
    }

    /// Divides by the last prime, rounding to nearest, and drops it.
    pub(crate) fn rescale(&self, poly: &[u64]) -> Result<Vec<u64>> {
        require(self.limbs(poly) > 1, "it has no level left")?;
        let limbs = self.limbs(poly) - 1;
        let (dropped, mut last) = (self.moduli[limbs], poly[limbs * self.dimension()..].to_vec());
        self.transform(limbs, false, &mut last)?;
        let remainder = self.lift(
            &last.into_iter().map(|residue| -dropped.centre(residue)).collect::<Vec<_>>(),
            limbs,
        )?;
        let inverse = self.scalar(limbs, |modulus| modulus.invert(dropped.prime));
        self.dot(&[(poly, Factor::Scalar(&inverse)), (&remainder, Factor::Scalar(&inverse))], limbs)
    }
}
