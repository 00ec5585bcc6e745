//! Hybrid key switching on OpenFHE's keys, limb by limb, with the bits that OpenFHE's own gives.
//!
//! To switch a polynomial is to split it into digits, multiply those by the key on the special primes
//! too, and divide by their product `P`. Between the last two steps a value is *raised*: it is `P`
//! times too large, and has the special limbs after its own.

use std::ops::Range;

use rayon::prelude::*;

use crate::context::Context;
use crate::kernel::SCALAR;
use crate::keys::SwitchKey;

/// The digits of a polynomial, each on its primes and the special ones. All its rotations share them.
pub(crate) struct Digits {
    /// By position, then by digit.
    limbs: Vec<Vec<Vec<u64>>>,
}

/// An integer polynomial as `Σ y_i Q / q_i`, where `Q` is the product of some primes `q_i`. The `y_i`
/// are coefficients, so this form holds on any other prime.
struct Mixed {
    primes: Range<usize>,
    terms: Vec<Vec<u64>>,
}

impl Digits {
    /// The factors of part `part` of their product with a key, at some places of one limb.
    pub(crate) fn terms<'a>(
        &'a self,
        key: &'a SwitchKey,
        part: usize,
        position: usize,
        places: Range<usize>,
    ) -> impl Iterator<Item = (&'a [u64], &'a [u64])> {
        let (digits, dimension) = (&self.limbs[position], self.limbs[0][0].len());

        // A key may have more limbs of its own before the special ones.
        let key_limbs = key.digits[0].parts[part].len() / dimension;
        let is_special = self.limbs.len() - position <= key_limbs - key.limbs;
        let in_key = if is_special { key_limbs - (self.limbs.len() - position) } else { position };

        digits.iter().zip(&key.digits).map(move |(digit, pair)| {
            (&digit[places.clone()], &pair.parts[part][in_key * dimension..][places.clone()])
        })
    }
}

impl Context {
    /// Splits a polynomial into digits, and extends each to all its primes and the special ones.
    pub(crate) fn decompose(&self, poly: &[u64]) -> Digits {
        let own = |primes: Range<usize>| {
            &poly[primes.start * self.dimension()..primes.end * self.dimension()]
        };
        let digits = Vec::from_iter(self.parameters.digit_indices(self.limbs(poly)));
        let digits: Vec<Mixed> =
            digits.into_par_iter().map(|primes| self.mix(primes.clone(), own(primes))).collect();

        let limb = |digit: &Mixed, index: usize| match digit.primes.contains(&index) {
            true => self.limb(poly, index).to_vec(),
            false => self.limb_on(digit, index),
        };
        let indices = self.parameters.extended(self.limbs(poly)).into_par_iter();
        Digits {
            limbs: indices.map(|at| digits.iter().map(|digit| limb(digit, at)).collect()).collect(),
        }
    }

    /// Part `part` of the product of digits and a key, which is raised.
    pub(crate) fn times_key(&self, digits: &Digits, key: &SwitchKey, part: usize) -> Vec<u64> {
        let limbs = digits.limbs.len() - self.parameters.special().len();
        self.each_limb(&self.parameters.extended(limbs), |position, index, out| {
            let terms = Vec::from_iter(digits.terms(key, part, position, 0..self.dimension()));
            self.kernel.dot(self.moduli[index], &terms, out);
        })
    }

    /// `P · poly`, raised.
    pub(crate) fn raise(&self, poly: &[u64]) -> Vec<u64> {
        self.each_limb(&self.parameters.extended(self.limbs(poly)), |position, index, out| {
            if position < self.limbs(poly) {
                let special = [self.special_product(index); SCALAR];
                self.kernel.dot(self.moduli[index], &[(self.limb(poly, position), &special)], out);
            }
        })
    }

    /// `(raised - [raised]_P) / P`, plus `onto`.
    pub(crate) fn lower(&self, raised: &[u64], onto: Option<&[u64]>) -> Vec<u64> {
        let limbs = self.limbs(raised) - self.parameters.special().len();
        let remainder =
            self.mix(self.parameters.special_indices(), &raised[limbs * self.dimension()..]);

        self.each_limb(&Vec::from_iter(0..limbs), |_, index, out| {
            let modulus = self.moduli[index];
            let inverse = modulus.invert(self.special_product(index));
            let factors = [inverse, modulus.negate(inverse), 1].map(|factor| [factor; SCALAR]);

            let remainder = self.limb_on(&remainder, index);
            let operands = [self.limb(raised, index), &remainder];
            let operands = operands.into_iter().chain(onto.map(|poly| self.limb(poly, index)));
            let terms = Vec::from_iter(operands.zip(factors.iter().map(|factor| &factor[..])));
            self.kernel.dot(modulus, &terms, out);
        })
    }

    /// `P` modulo the prime with this index.
    pub(crate) fn special_product(&self, index: usize) -> u64 {
        self.product(self.parameters.special_indices(), index)
    }

    /// A polynomial whose limbs `fill` makes side by side, from their positions and their primes' indices.
    pub(crate) fn each_limb(
        &self,
        indices: &[usize],
        fill: impl Fn(usize, usize, &mut [u64]) + Sync,
    ) -> Vec<u64> {
        let mut poly = vec![0; indices.len() * self.dimension()];
        let limbs = poly.par_chunks_mut(self.dimension()).enumerate();
        limbs.for_each(|(position, out)| fill(position, indices[position], out));
        poly
    }

    /// `y_i = x_i / (Q / q_i)`, for limbs `x_i` on these primes.
    fn mix(&self, primes: Range<usize>, limbs: &[u64]) -> Mixed {
        let term = |(index, limb): (usize, &[u64])| {
            let cofactor = self.product(primes.clone().filter(|&other| other != index), index);
            let mut term = limb.to_vec();
            self.backward(index, &mut term, self.moduli[index].invert(cofactor));
            term
        };
        let limbs = primes.clone().into_par_iter().zip(limbs.par_chunks(self.dimension()));
        Mixed { terms: limbs.map(term).collect(), primes }
    }

    /// Its limb on the prime with this index.
    fn limb_on(&self, mixed: &Mixed, index: usize) -> Vec<u64> {
        let cofactor = |own: usize| {
            [self.product(mixed.primes.clone().filter(|&other| other != own), index); SCALAR]
        };
        let cofactors = Vec::from_iter(mixed.primes.clone().map(cofactor));
        let terms = mixed.terms.iter().zip(&cofactors).map(|(y, cofactor)| (&y[..], &cofactor[..]));

        let mut limb = vec![0; self.dimension()];
        self.kernel.dot(self.moduli[index], &Vec::from_iter(terms), &mut limb);
        self.forward(index, &mut limb);
        limb
    }

    /// The product of some primes, modulo the one with the index `modulo`.
    fn product(&self, indices: impl Iterator<Item = usize>, modulo: usize) -> u64 {
        indices.fold(1, |product, at| self.moduli[modulo].mul(product, self.moduli[at].prime))
    }
}
