//! Arithmetic on ciphertexts. Nothing here can reach a secret key.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::ciphertext::Ciphertext;
use crate::context::{Context, Factor};
use crate::error::{Error, Result, require};
use crate::kernel::{MAX_DEGREE, MAX_INPUTS, Monomials, SCALAR};
use crate::keys::{SwitchKey, SwitchKeys};
use crate::plaintext::Plaintext;

/// Computes on one client's ciphertexts. Dropping it frees that client's keys.
pub struct Evaluator {
    pub(crate) context: Context,
    keys: BTreeMap<usize, LoadedKey>,
}

pub(crate) struct LoadedKey {
    pub key: SwitchKey,
    /// Where each value of a rotated limb comes from.
    pub sources: Vec<u32>,
}

impl LoadedKey {
    /// Ends the rotation of a part, once its key has been switched.
    fn permute(&self, part: &[u64]) -> Vec<u64> {
        let mut moved = Vec::with_capacity(part.len());
        for limb in part.chunks(self.sources.len()) {
            moved.extend(self.sources.iter().map(|&at| limb[at as usize]));
        }
        moved
    }
}

impl Evaluator {
    /// Takes up a client's keys, of which there may be none. [`crate::SecretKey::switch_key`] makes them.
    pub fn new(context: &Context, keys: SwitchKeys) -> Result<Self> {
        let parameters = &context.parameters;
        let load = |(rotation, key): (usize, SwitchKey)| {
            let sound = key.suits(parameters) && rotation < parameters.slots();
            require(sound, "a key has the wrong size")?;
            let sources = context.provider.rotation_map(parameters, rotation)?;
            Ok((rotation, LoadedKey { key, sources }))
        };
        let keys = keys.into_par_iter().map(load).collect::<Result<_>>()?;
        Ok(Self { context: context.clone(), keys })
    }

    /// The ring that it computes in.
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// The key for a rotation in slots, or with 0 for relinearisation.
    #[doc(hidden)]
    pub fn key(&self, rotation: usize) -> Result<&SwitchKey> {
        Ok(&self.loaded(rotation, 1)?.key)
    }

    /// `a + b`. Either may be an unrelinearised product.
    pub fn add(&self, a: &Ciphertext, b: &Ciphertext) -> Result<Ciphertext> {
        self.limbs([a, b])?;
        let (long, short) = if a.parts.len() < b.parts.len() { (b, a) } else { (a, b) };
        let part = |(at, part): (usize, &Vec<u64>)| match short.parts.get(at) {
            Some(other) => self.context.add(part, other),
            None => Ok(part.clone()),
        };
        Ok(Ciphertext::new(long.parts.iter().enumerate().map(part).collect::<Result<_>>()?))
    }

    /// `a + weights`.
    pub fn add_plain(&self, a: &Ciphertext, weights: &Plaintext) -> Result<Ciphertext> {
        require(self.limbs([a])? == weights.limbs, "the operands lie on different primes")?;
        if !weights.is_scalar {
            return Ok(with_first_part(a, self.context.add(&a.parts[0], &weights.values)?));
        }
        let mut sum = Vec::with_capacity(a.parts[0].len());
        let scalars = weights.values.iter().step_by(SCALAR);
        for ((limb, modulus), &scalar) in self.context.split(&a.parts[0]).zip(scalars) {
            let shifted = limb.iter().map(move |&value| modulus.add(value, scalar));
            self.context.kernel.extend(&mut sum, shifted);
        }
        Ok(with_first_part(a, sum))
    }

    /// `-a`.
    pub fn negate(&self, a: &Ciphertext) -> Result<Ciphertext> {
        self.each_part(a, |part| Ok(self.context.negate(part)))
    }

    /// Divides by the last prime, and drops it.
    pub fn rescale(&self, a: &Ciphertext) -> Result<Ciphertext> {
        self.each_part(a, |part| self.context.rescale(part))
    }

    /// Keeps the first `limbs` primes, and the value.
    pub fn truncate(&self, a: &Ciphertext, limbs: usize) -> Result<Ciphertext> {
        require((1..=self.limbs([a])?).contains(&limbs), "truncation can't add primes")?;
        let size = limbs * self.context.dimension();
        Ok(Ciphertext::new(a.parts.iter().map(|part| part[..size].to_vec()).collect()))
    }

    /// Brings a product of two ciphertexts back to two parts.
    pub fn relinearize(&self, a: &Ciphertext) -> Result<Ciphertext> {
        let (context, limbs) = (&self.context, self.limbs([a])?);
        require(a.parts.len() == 3, "only a product of two is relinearised")?;
        let (key, digits) = (&self.loaded(0, limbs)?.key, context.decompose(&a.parts[2]));
        let part =
            |at: usize| context.lower(&context.times_key(&digits, key, at), Some(&a.parts[at]));
        Ok(Ciphertext::new((0..2).into_par_iter().map(part).collect()))
    }

    /// For each rotation, the ciphertext whose slot `i` is slot `i + rotation` of `a`, cyclically.
    /// They share one decomposition.
    pub fn rotate(&self, a: &Ciphertext, rotations: &[usize]) -> Result<Vec<Ciphertext>> {
        let (context, limbs) = (&self.context, self.limbs([a])?);
        require(a.parts.len() == 2, "only two parts are rotated")?;
        let digits = context.decompose(&a.parts[1]);
        let rotated = |&rotation: &usize| {
            let loaded = self.rotation_key(rotation, limbs)?;
            let part = |at: usize| {
                let onto = (at == 0).then_some(&a.parts[0][..]);
                loaded.permute(&context.lower(&context.times_key(&digits, &loaded.key, at), onto))
            };
            Ok(Ciphertext::new((0..2).into_par_iter().map(part).collect()))
        };
        rotations.par_iter().map(rotated).collect()
    }

    /// Leaves [`crate::SecretKey::decrypt`] only the sum of the lanes to read, with no rotation.
    ///
    /// That sum is every `lanes`-th coefficient of the message. The others are blanked in the first
    /// part, which in a limb averages each run of `lanes` values.
    #[doc(hidden)]
    pub fn sum_lanes(&self, a: &Ciphertext, lanes: usize) -> Result<Ciphertext> {
        self.limbs([a])?;
        let divides = lanes.is_power_of_two() && lanes <= self.context.parameters.slots();
        require(divides, "it has too many lanes")?;

        let mut first = Vec::with_capacity(a.parts[0].len());
        for (limb, modulus) in self.context.split(&a.parts[0]) {
            let inverse = modulus.invert(lanes as u64);
            for run in limb.chunks(lanes) {
                let sum = run.iter().fold(0, |sum, &value| modulus.add(sum, value));
                first.extend(std::iter::repeat_n(modulus.mul(sum, inverse), lanes));
            }
        }
        Ok(with_first_part(a, first))
    }

    /// `Σ a · weights`.
    pub fn dot(&self, terms: &[(&Ciphertext, &Plaintext)]) -> Result<Ciphertext> {
        let limbs = self.limbs(terms.iter().map(|&(a, _)| a))?;
        let suited = terms.iter().all(|(_, weights)| weights.limbs == limbs && weights.power == 1);
        require(suited, "its weights were encoded for another use")?;

        let part = |at: usize| {
            let terms = terms
                .iter()
                .filter_map(|(a, weights)| Some((&a.parts.get(at)?[..], weights.factor())));
            self.context.dot(&Vec::from_iter(terms), limbs)
        };
        let parts = terms.iter().map(|(a, _)| a.parts.len()).max().unwrap_or(0);
        Ok(Ciphertext::new((0..parts).into_par_iter().map(part).collect::<Result<_>>()?))
    }

    /// `Σ a · b`, not relinearised: part `k` is the sum of all `a_i b_j` with `i + j = k`.
    pub fn products(&self, pairs: &[(&Ciphertext, &Ciphertext)]) -> Result<Ciphertext> {
        let limbs = self.limbs(pairs.iter().flat_map(|&(a, b)| [a, b]))?;
        let mut terms: Vec<Vec<(&[u64], Factor)>> = Vec::new();
        for (a, b) in pairs {
            terms.resize(terms.len().max(a.parts.len() + b.parts.len() - 1), Vec::new());
            for (i, left) in a.parts.iter().enumerate() {
                for (j, right) in b.parts.iter().enumerate() {
                    terms[i + j].push((left, Factor::Polynomial(right)));
                }
            }
        }
        let parts = terms.par_iter().map(|terms| self.context.dot(terms, limbs));
        Ok(Ciphertext::new(parts.collect::<Result<_>>()?))
    }

    /// For each output, `Σ_i Σ_k weights[output][i][k - 1] · inputs[i]^k` with `k` from 1 to `degree`,
    /// in one pass, and never relinearised. `weights` is that array, flattened.
    #[doc(hidden)]
    pub fn polynomials(
        &self,
        inputs: &[&Ciphertext],
        weights: &[&Plaintext],
        degree: usize,
    ) -> Result<Vec<Ciphertext>> {
        let limbs = self.limbs(inputs.iter().copied())?;
        let fresh = inputs.len() <= MAX_INPUTS && inputs.iter().all(|x| x.parts.len() == 2);
        require(
            fresh && (1..=MAX_DEGREE).contains(&degree),
            "a fused pass takes up to 128 fresh inputs to degree 4",
        )?;
        let suited = |(w, power): (&&Plaintext, usize)| w.limbs == limbs && w.power == power;
        let whole = weights.len().is_multiple_of(inputs.len() * degree);
        require(
            whole && weights.iter().zip((1..=degree).cycle()).all(suited),
            "its weights were encoded for another use",
        )?;

        let rows = weights.par_chunks(inputs.len() * degree);
        Ok(rows.map(|row| self.polynomial(inputs, row, limbs)).collect())
    }

    /// One output of [`Self::polynomials`].
    fn polynomial(&self, inputs: &[&Ciphertext], row: &[&Plaintext], limbs: usize) -> Ciphertext {
        let (context, dimension) = (&self.context, self.context.dimension());
        let degree = row.len() / inputs.len();
        let mut parts = vec![vec![0; limbs * dimension]; degree + 1];
        for index in 0..limbs {
            let mut monomials = Vec::with_capacity(inputs.len());
            for (x, weights) in inputs.iter().zip(row.chunks(degree)) {
                let weights = weights.iter().filter_map(|w| w.factor().limb(index, dimension));
                let parts = [0, 1].map(|part| context.limb(&x.parts[part], index));
                monomials.push(Monomials { parts, weights: weights.collect() });
            }
            let out = parts.iter_mut().map(|part| &mut part[index * dimension..][..dimension]);
            context.kernel.polynomials(context.moduli[index], &monomials, &mut Vec::from_iter(out));
        }
        Ciphertext::new(parts)
    }

    /// The limbs of all the operands, which must agree.
    pub(crate) fn limbs<'a>(
        &self,
        operands: impl IntoIterator<Item = &'a Ciphertext>,
    ) -> Result<usize> {
        let mut sizes = operands.into_iter().flat_map(|a| &a.parts).map(Vec::len);
        let size = sizes.next().unwrap_or(0);
        let limbs = size / self.context.dimension();
        let whole = size == limbs * self.context.dimension()
            && (1..=self.context.parameters.primes().len()).contains(&limbs);
        let agree = sizes.all(|other| other == size);
        require(whole && agree, "the operands lie on different primes").map(|()| limbs)
    }

    /// The key for a rotation of a ciphertext with so many limbs. Key 0 relinearises, and would garble it.
    pub(crate) fn rotation_key(&self, rotation: usize, limbs: usize) -> Result<&LoadedKey> {
        require(rotation > 0, "it is rotated by no slot")?;
        self.loaded(rotation, limbs)
    }

    fn loaded(&self, rotation: usize, limbs: usize) -> Result<&LoadedKey> {
        let loaded = self.keys.get(&rotation).filter(|loaded| loaded.key.limbs >= limbs);
        loaded.ok_or(Error::MissingKey(rotation))
    }

    fn each_part(
        &self,
        a: &Ciphertext,
        change: impl Fn(&[u64]) -> Result<Vec<u64>> + Sync,
    ) -> Result<Ciphertext> {
        self.limbs([a])?;
        Ok(Ciphertext::new(a.parts.par_iter().map(|part| change(part)).collect::<Result<_>>()?))
    }
}

fn with_first_part(a: &Ciphertext, first: Vec<u64>) -> Ciphertext {
    Ciphertext::new(std::iter::once(first).chain(a.parts[1..].iter().cloned()).collect())
}
