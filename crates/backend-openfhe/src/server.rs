//! Arithmetic on ciphertexts.

use std::collections::BTreeMap;

use hssm_core::Result;
use hssm_core::backend::{Backend, Encoding};
use hssm_core::wire::{Ciphertext, EvalKey};
use rayon::prelude::*;

use crate::context::{Context, Factor};
use crate::error::{require, typed};
use crate::kernel::{MAX_INPUTS, Monomials, SCALAR};
use crate::modulus::Modulus;
use crate::{Error, ffi};

/// The server's half of the backend, for one client's evaluation key. Dropping it frees the key.
pub struct OpenFhe {
    pub(crate) context: Context,
    keys: BTreeMap<usize, SwitchKey>,
}

pub(crate) struct SwitchKey {
    pub digits: Vec<Ciphertext>,
    /// Where each value of a rotated limb comes from.
    sources: Vec<u32>,
}

impl SwitchKey {
    /// Ends a rotation, once its key has been switched.
    pub(crate) fn permute(&self, parts: Vec<Vec<u64>>) -> Ciphertext {
        let permuted = |part: Vec<u64>| {
            let mut moved = Vec::with_capacity(part.len());
            for limb in part.chunks(self.sources.len()) {
                moved.extend(self.sources.iter().map(|&at| limb[at as usize]));
            }
            moved
        };
        Ciphertext::new(parts.into_iter().map(permuted).collect())
    }
}

/// Encoded weights. Those for a power of a ciphertext carry the factor that the kernel divides out.
pub struct Plaintext {
    values: Vec<u64>,
    scalar: bool,
    encoding: Encoding,
}

impl Plaintext {
    fn factor(&self) -> Factor<'_> {
        if self.scalar { Factor::Scalar(&self.values) } else { Factor::Polynomial(&self.values) }
    }
}

impl OpenFhe {
    /// Takes up a client's evaluation key.
    #[doc(hidden)]
    pub fn new(context: &Context, key: &EvalKey) -> Result<Self> {
        require(key.header.parameters == context.parameters, "its key is for other parameters")?;
        let size = context.moduli.len() * context.dimension();
        let load = |(&rotation, digits): (&usize, &Vec<Ciphertext>)| {
            let whole = |pair: &Ciphertext| pair.parts.iter().map(Vec::len).eq([size; 2]);
            let sound = digits.len() == context.parameters.digits() && digits.iter().all(whole);
            require(sound, "a key has the wrong size")?;
            let mut sources = vec![0; context.dimension()];
            typed(ffi::rotation_map(&context.ring, rotation, &mut sources))?;
            Ok((rotation, SwitchKey { digits: digits.clone(), sources }))
        };
        let keys = key.keys.par_iter().map(load).collect::<Result<_>>()?;
        Ok(Self { context: context.clone(), keys })
    }

    /// The limbs of all the operands, which must agree with one another and with their weights.
    fn limbs<'a>(
        &self,
        operands: impl IntoIterator<Item = &'a Ciphertext>,
        weights: Option<&Plaintext>,
    ) -> Result<usize> {
        let mut sizes = operands.into_iter().flat_map(|a| &a.parts).map(Vec::len);
        let size = sizes.next().unwrap_or(0);
        let limbs = size / self.context.dimension();
        let whole = size == limbs * self.context.dimension()
            && (1..=self.context.parameters.primes().len()).contains(&limbs);
        let agree = sizes.all(|other| other == size)
            && weights.is_none_or(|weights| weights.encoding.limbs == limbs);
        require(whole && agree, "the operands lie on different primes").map(|()| limbs)
    }

    pub(crate) fn key(&self, rotation: usize) -> Result<&SwitchKey> {
        Ok(self.keys.get(&rotation).ok_or(Error::MissingKey(rotation))?)
    }

    fn each_part(
        &self,
        a: &Ciphertext,
        change: impl Fn(&[u64]) -> Result<Vec<u64>> + Sync,
    ) -> Result<Ciphertext> {
        self.limbs([a], None)?;
        Ok(Ciphertext::new(a.parts.par_iter().map(|part| change(part)).collect::<Result<_>>()?))
    }

    fn with_first(a: &Ciphertext, first: Vec<u64>) -> Ciphertext {
        Ciphertext::new(std::iter::once(first).chain(a.parts[1..].iter().cloned()).collect())
    }
}

impl Backend for OpenFhe {
    type Ciphertext = Ciphertext;
    type Plaintext = Plaintext;

    fn encode(&self, weights: &[f64], encoding: Encoding) -> Result<Plaintext> {
        let Encoding { scale, limbs, power, .. } = encoding;
        let context = &self.context;
        let sound = power <= 4 && limbs <= context.parameters.primes().len();
        require(
            sound && weights.iter().all(|weight| (weight * scale).is_finite()),
            "its weights can't be encoded",
        )?;
        let radix = |modulus: Modulus| context.kernel.radix(modulus, power);
        if let [weight] = weights {
            let values = context.scalar(limbs, |modulus| {
                modulus.mul(modulus.lift_float(weight * scale), radix(modulus))
            });
            return Ok(Plaintext { values, scalar: true, encoding });
        }
        let coefficients =
            context.embed(weights.len(), |lane, slots| slots.fill(weights[lane] * scale))?;
        let mut values = if coefficients.iter().all(|value| value.abs() < 2f64.powi(62)) {
            context.lift(&context.round(&coefficients), limbs)?
        } else {
            context.evaluate(limbs, |modulus, poly| {
                poly.extend(coefficients.iter().map(|&value| modulus.lift_float(value)))
            })?
        };
        if radix(context.moduli[0]) != 1 {
            values =
                context.dot(&[(&values, Factor::Scalar(&context.scalar(limbs, radix)))], limbs)?;
        }
        Ok(Plaintext { values, scalar: false, encoding })
    }

    fn add(&self, a: &Ciphertext, b: &Ciphertext) -> Result<Ciphertext> {
        self.limbs([a, b], None)?;
        let (long, short) = if a.parts.len() < b.parts.len() { (b, a) } else { (a, b) };
        let part = |(at, part): (usize, &Vec<u64>)| {
            short
                .parts
                .get(at)
                .map_or_else(|| Ok(part.clone()), |other| self.context.add(part, other))
        };
        Ok(Ciphertext::new(long.parts.iter().enumerate().map(part).collect::<Result<_>>()?))
    }

    fn add_plain(&self, a: &Ciphertext, weights: &Plaintext) -> Result<Ciphertext> {
        self.limbs([a], Some(weights))?;
        let first = if weights.scalar {
            let mut sum = Vec::with_capacity(a.parts[0].len());
            for ((limb, modulus), scalar) in
                self.context.split(&a.parts[0]).zip(weights.values.chunks(SCALAR))
            {
                let scalar = scalar[0];
                self.context
                    .kernel
                    .extend(&mut sum, limb.iter().map(move |&value| modulus.add(value, scalar)));
            }
            Ok(sum)
        } else {
            self.context.add(&a.parts[0], &weights.values)
        };
        Ok(Self::with_first(a, first?))
    }

    fn negate(&self, a: &Ciphertext) -> Result<Ciphertext> {
        self.each_part(a, |part| Ok(self.context.negate(part)))
    }

    fn mul_plain(&self, a: &Ciphertext, weights: &Plaintext) -> Result<Ciphertext> {
        self.dot(&[(a, weights)])
    }

    fn mul(&self, a: &Ciphertext, b: &Ciphertext) -> Result<Ciphertext> {
        self.products(&[(a, b)])
    }

    fn relinearize(&self, a: &Ciphertext) -> Result<Ciphertext> {
        self.limbs([a], None)?;
        require(a.parts.len() == 3, "only a product of two is relinearised")?;
        let key = self.key(0)?;
        let digits = self.context.decompose(&a.parts[2])?;
        let part = |at: usize| self.context.switch(&digits, &key.digits, at, Some(&a.parts[at]));
        Ok(Ciphertext::new(vec![part(0)?, part(1)?]))
    }

    fn rescale(&self, a: &Ciphertext) -> Result<Ciphertext> {
        self.each_part(a, |part| self.context.rescale(part))
    }

    fn truncate(&self, a: &Ciphertext, limbs: usize) -> Result<Ciphertext> {
        require((1..=self.limbs([a], None)?).contains(&limbs), "truncation can't add primes")?;
        Ok(Ciphertext::new(
            a.parts.iter().map(|part| part[..limbs * self.context.dimension()].to_vec()).collect(),
        ))
    }

    fn rotate(&self, a: &Ciphertext, lanes: usize, shifts: &[usize]) -> Result<Vec<Ciphertext>> {
        self.limbs([a], None)?;
        require(a.parts.len() == 2 && lanes > 0, "only two parts are rotated")?;
        let digits = self.context.decompose(&a.parts[1])?;
        let rotated = |&shift: &usize| {
            let key = self.key(shift * self.context.parameters.slots() / lanes)?;
            let first = self.context.switch(&digits, &key.digits, 0, Some(&a.parts[0]))?;
            let second = self.context.switch(&digits, &key.digits, 1, None)?;
            Ok(key.permute(vec![first, second]))
        };
        shifts.par_iter().map(rotated).collect()
    }

    /// Summing over lanes is a trace, which keeps every `lanes`-th coefficient of the message. The
    /// client reads only those, so nothing has to rotate. Blanking the others in the first part, which
    /// in evaluation form averages runs of `lanes` values, leaves it nothing else to read.
    fn sum_lanes(&self, a: &Ciphertext, lanes: usize) -> Result<Ciphertext> {
        self.limbs([a], None)?;
        require(
            lanes.is_power_of_two() && lanes <= self.context.dimension() / 16,
            "it has too many lanes",
        )?;
        let mut first = Vec::with_capacity(a.parts[0].len());
        for (limb, modulus) in self.context.split(&a.parts[0]) {
            let inverse = modulus.invert(lanes as u64);
            limb.chunks(lanes).for_each(|run| {
                first.extend(std::iter::repeat_n(modulus.mul(run.iter().sum(), inverse), lanes))
            });
        }
        Ok(Self::with_first(a, first))
    }

    fn dot(&self, terms: &[(&Ciphertext, &Plaintext)]) -> Result<Ciphertext> {
        let limbs = self.limbs(terms.iter().map(|&(a, _)| a), None)?;
        let suited =
            |weights: &Plaintext| weights.encoding.limbs == limbs && weights.encoding.power == 1;
        require(
            terms.iter().all(|(_, weights)| suited(weights)),
            "its weights were encoded for another use",
        )?;
        let part = |at: usize| {
            let terms: Vec<_> = terms
                .iter()
                .filter_map(|(a, weights)| Some((&a.parts.get(at)?[..], weights.factor())))
                .collect();
            self.context.dot(&terms, limbs)
        };
        let parts = terms.iter().map(|(a, _)| a.parts.len()).max().unwrap_or(0);
        Ok(Ciphertext::new((0..parts).map(part).collect::<Result<_>>()?))
    }

    fn products(&self, pairs: &[(&Ciphertext, &Ciphertext)]) -> Result<Ciphertext> {
        let limbs = self.limbs(pairs.iter().flat_map(|&(a, b)| [a, b]), None)?;
        let mut terms: Vec<Vec<(&[u64], Factor)>> = Vec::new();
        for (a, b) in pairs {
            terms.resize(terms.len().max(a.parts.len() + b.parts.len() - 1), Vec::new());
            for (i, left) in a.parts.iter().enumerate() {
                b.parts
                    .iter()
                    .enumerate()
                    .for_each(|(j, right)| terms[i + j].push((left, Factor::Polynomial(right))));
            }
        }
        Ok(Ciphertext::new(
            terms.iter().map(|terms| self.context.dot(terms, limbs)).collect::<Result<_>>()?,
        ))
    }

    fn polynomials(
        &self,
        inputs: &[&Ciphertext],
        weights: &[&Plaintext],
        degree: usize,
    ) -> Result<Vec<Ciphertext>> {
        let (limbs, dimension) =
            (self.limbs(inputs.iter().copied(), None)?, self.context.dimension());
        let suited = |(w, power): (&&Plaintext, usize)| {
            w.encoding.limbs == limbs && w.encoding.power == power
        };
        let fresh = inputs.len() <= MAX_INPUTS && inputs.iter().all(|x| x.parts.len() == 2);
        require(
            fresh && (1..=4).contains(&degree),
            "a fused pass takes up to 128 fresh inputs to degree 4",
        )?;
        let whole = weights.len().is_multiple_of(inputs.len() * degree);
        require(
            whole && weights.iter().zip((1..=degree).cycle()).all(suited),
            "its weights were encoded for another use",
        )?;
        let output = |row: &[&Plaintext]| {
            let mut parts = vec![vec![0; limbs * dimension]; degree + 1];
            for (index, &modulus) in self.context.moduli[..limbs].iter().enumerate() {
                let range = index * dimension..(index + 1) * dimension;
                let monomials: Vec<Monomials> = (inputs.iter().zip(row.chunks(degree)))
                    .map(|(x, weights)| Monomials {
                        parts: [0, 1].map(|part| &x.parts[part][range.clone()]),
                        weights: weights
                            .iter()
                            .filter_map(|w| w.factor().limb(index, dimension))
                            .collect(),
                    })
                    .collect();
                let mut out: Vec<&mut [u64]> =
                    parts.iter_mut().map(|part| &mut part[range.clone()]).collect();
                self.context.kernel.polynomials(modulus, &monomials, &mut out);
            }
            Ciphertext::new(parts)
        };
        Ok(weights.par_chunks(inputs.len() * degree).map(output).collect())
    }
}
