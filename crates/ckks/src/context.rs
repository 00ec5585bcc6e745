//! A ring's tables, and the arithmetic on its polynomials that client and server share.

use std::sync::Arc;

use crate::embedding::Embedding;
use crate::error::{Error, Result, require};
use crate::fraction::Fractions;
use crate::kernel::{Kernel, MAX_TERMS, SCALAR, Twiddles};
use crate::modulus::Modulus;
use crate::parameters::Parameters;
use crate::provider::Provider;

/// Coefficients below this fit 64-bit integers, with room for noise.
pub(crate) const MAX_COEFFICIENT: f64 = (1u64 << 62) as f64;

/// The tables of one set of parameters. It holds no key, and clones share it.
#[derive(Clone)]
pub struct Context {
    pub(crate) parameters: Parameters,
    pub(crate) kernel: Kernel,
    pub(crate) provider: &'static dyn Provider,
    /// By the index of the prime, as are the twiddles.
    pub(crate) moduli: Arc<[Modulus]>,
    twiddles: Arc<[Twiddles]>,
    embedding: Arc<Embedding>,
    pub(crate) fractions: Arc<Fractions>,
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
    /// Sets up arithmetic on `kernel`'s instructions, with randomness, decoding and roots of unity from
    /// `provider`. Most tables are filled on first use.
    pub fn new(
        parameters: &Parameters,
        kernel: Kernel,
        provider: &'static dyn Provider,
    ) -> Result<Self> {
        let unusable = |_| Error::Shape("its parameters are only for planning");
        parameters.check_primes().map_err(unusable)?;

        let moduli: Arc<[Modulus]> = parameters.all_primes().map(Modulus::new).collect();
        let twiddles = |(&modulus, root)| Twiddles::new(modulus, root, parameters.ring());
        Ok(Self {
            twiddles: moduli.iter().zip(provider.roots(parameters)?).map(twiddles).collect(),
            embedding: Arc::new(Embedding::new(parameters.slots())),
            fractions: Arc::new(Fractions::new(&moduli)),
            parameters: parameters.clone(),
            moduli,
            kernel,
            provider,
        })
    }

    /// Its ring and primes.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// Where its randomness comes from.
    #[doc(hidden)]
    pub fn provider(&self) -> &'static dyn Provider {
        self.provider
    }

    /// Takes a limb on the prime with this index from its coefficients to its values.
    ///
    /// # Panics
    /// Unless there is such a prime, and the limb has the ring's dimension.
    #[doc(hidden)]
    pub fn forward(&self, index: usize, limb: &mut [u64]) {
        self.kernel.forward(&self.twiddles[index], limb);
    }

    /// Undoes [`Self::forward`], and multiplies by `factor` on the way.
    #[doc(hidden)]
    pub fn backward(&self, index: usize, limb: &mut [u64], factor: u64) {
        self.kernel.backward(&self.twiddles[index], limb, factor);
    }

    /// The real coefficients of the polynomial whose slots hold `values` times `scale`. The values are
    /// `lanes` runs of equally many examples, and slots past those are zero.
    #[doc(hidden)]
    pub fn embed(&self, values: &[f64], lanes: usize, scale: f64) -> Result<Vec<f64>> {
        let mut slots = vec![0.0; self.parameters.slots()];
        let divides = lanes.is_power_of_two() && lanes <= slots.len();
        require(divides, "its lanes don't divide its slots")?;
        let fits = values.len().is_multiple_of(lanes) && values.len() <= slots.len();
        require(fits, "its values don't fit its slots")?;

        let runs = values.chunks((values.len() / lanes).max(1));
        for (lane, run) in slots.chunks_mut(self.parameters.slots() / lanes).zip(runs) {
            lane.iter_mut().zip(run).for_each(|(slot, value)| *slot = value * scale);
        }
        Ok(self.embedding.coefficients(self.kernel, slots))
    }

    /// As [`Self::embed`], rounded for encryption.
    pub(crate) fn message(&self, values: &[f64], lanes: usize, scale: f64) -> Result<Vec<i64>> {
        let fits = values.iter().all(|value| (value * scale).abs() < MAX_COEFFICIENT);
        require(fits, "a value is too large to encrypt")?;
        Ok(self.round(&self.embed(values, lanes, scale)?))
    }

    pub(crate) fn dimension(&self) -> usize {
        self.parameters.ring()
    }

    pub(crate) fn limbs(&self, poly: &[u64]) -> usize {
        poly.len() / self.dimension()
    }

    /// The limb at a position in a polynomial.
    pub(crate) fn limb<'a>(&self, poly: &'a [u64], position: usize) -> &'a [u64] {
        &poly[position * self.dimension()..][..self.dimension()]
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

    /// Rounds coefficients that are below [`MAX_COEFFICIENT`].
    pub(crate) fn round(&self, coefficients: &[f64]) -> Vec<i64> {
        let mut rounded = Vec::with_capacity(coefficients.len());
        let nearest = coefficients.iter().map(|value| value.round_ties_even() as i64);
        self.kernel.extend(&mut rounded, nearest);
        rounded
    }

    /// The limbs of the polynomial with these coefficients, on the primes with these indices.
    pub(crate) fn lift(&self, coefficients: &[i64], indices: &[usize]) -> Vec<u64> {
        let largest = coefficients.iter().map(|value| value.unsigned_abs()).fold(0, u64::max);
        self.evaluate(indices, |modulus, poly| {
            let values = coefficients.iter();
            if largest < modulus.prime {
                self.kernel.extend(poly, values.map(|&value| modulus.lift_small(value)));
            } else {
                self.kernel.extend(poly, values.map(|&value| modulus.lift(value)));
            }
        })
    }

    /// As [`Self::lift`], for the integers nearest to finite floats of any size.
    pub(crate) fn lift_floats(&self, coefficients: &[f64], indices: &[usize]) -> Vec<u64> {
        if coefficients.iter().all(|value| value.abs() < MAX_COEFFICIENT) {
            return self.lift(&self.round(coefficients), indices);
        }
        self.evaluate(indices, |modulus, poly| {
            poly.extend(coefficients.iter().map(|&value| modulus.lift_float(value)))
        })
    }

    /// The limbs of the polynomial whose coefficients `append` gives for each prime.
    fn evaluate(&self, indices: &[usize], append: impl Fn(Modulus, &mut Vec<u64>)) -> Vec<u64> {
        let mut poly = Vec::with_capacity(indices.len() * self.dimension());
        for (position, &index) in indices.iter().enumerate() {
            append(self.moduli[index], &mut poly);
            self.forward(index, &mut poly[position * self.dimension()..]);
        }
        poly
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
        for (a, modulus) in self.split(a) {
            self.kernel.extend(&mut negated, a.iter().map(|&a| modulus.negate(a)));
        }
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
        for (index, out) in sum.chunks_mut(dimension).enumerate() {
            let limb = |&(a, b)| {
                Factor::Polynomial(a).limb(index, dimension).zip(Factor::limb(b, index, dimension))
            };
            let limb_terms: Vec<_> = terms.iter().filter_map(limb).collect();
            require(limb_terms.len() == terms.len(), "an operand has too few primes")?;
            self.kernel.dot(self.moduli[index], &limb_terms, out);
        }
        Ok(sum)
    }

    /// Divides by the last prime `q`, rounding to nearest, and drops it: `(poly - [poly]_q) / q`.
    pub(crate) fn rescale(&self, poly: &[u64]) -> Result<Vec<u64>> {
        require(self.limbs(poly) > 1, "it has no level left")?;
        let limbs = self.limbs(poly) - 1;
        let (dropped, mut last) = (self.moduli[limbs], self.limb(poly, limbs).to_vec());
        self.backward(limbs, &mut last, 1);

        let mut negated = Vec::with_capacity(last.len());
        self.kernel.extend(&mut negated, last.iter().map(|&residue| -dropped.centre(residue)));
        let remainder = self.lift(&negated, &first_primes(limbs));

        let inverse = self.scalar(limbs, |modulus| modulus.invert(dropped.prime));
        self.dot(&[(poly, Factor::Scalar(&inverse)), (&remainder, Factor::Scalar(&inverse))], limbs)
    }
}

/// The indices of the first `limbs` primes.
pub(crate) fn first_primes(limbs: usize) -> Vec<usize> {
    (0..limbs).collect()
}
