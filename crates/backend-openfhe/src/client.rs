//! Keys, encryption and decryption. Secrets and noise come from OpenFHE's samplers, seeds from the system.

use hssm_core::backend::Cipher;
use hssm_core::plan::{Contract, KeyList};
use hssm_core::wire::{self, Ciphertext, EvalKey, Header, PublicKey, SecretKey};
use hssm_core::{Fingerprint, Result};
use rayon::prelude::*;
use zeroize::Zeroizing;

use crate::context::{Context, Factor};
use crate::error::{require, typed};
use crate::{Error, ffi};

/// The client's half of the backend: the holder of the secret key, which is wiped when it is dropped.
pub struct Secret {
    context: Context,
    key: SecretKey,
    /// `s` and `-s` in evaluation form, on all primes and the first special one.
    secret: Zeroizing<Vec<u64>>,
    negated: Zeroizing<Vec<u64>>,
}

/// Encrypts with a public key.
pub struct Public {
    context: Context,
    key: PublicKey,
}

/// Fresh bytes from the operating system.
pub fn random_bytes<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|cause| Error::Randomness(cause.into()))?;
    Ok(bytes)
}

impl Context {
    fn sample(
        &self,
        sampler: fn(&mut [i64]) -> Result<(), cxx::Exception>,
    ) -> Result<Zeroizing<Vec<i64>>> {
        let mut samples = Zeroizing::new(vec![0; self.dimension()]);
        typed(sampler(&mut samples)).map(|()| samples)
    }

    fn message(&self, values: &[f64], lanes: usize, scale: f64) -> Result<Vec<i64>> {
        let examples = values.len() / lanes.max(1);
        require(
            examples * lanes == values.len() && values.len() <= self.parameters.slots(),
            "its values don't fit its slots",
        )?;
        require(
            values.iter().all(|value| (value * scale).abs() < 2f64.powi(62)),
            "a value is too large to encrypt",
        )?;
        let fill = |lane: usize, slots: &mut [f64]| {
            slots
                .iter_mut()
                .zip(&values[lane * examples..][..examples])
                .for_each(|(slot, value)| *slot = value * scale);
        };
        Ok(self.round(&self.embed(lanes, fill)?))
    }

    /// `a · b + message + e`, for fresh noise `e`.
    fn mask(&self, a: &[u64], b: &[u64], message: &[i64]) -> Result<Vec<u64>> {
        let limbs = self.limbs(a);
        let mut noisy = self.sample(ffi::sample_gaussian)?;
        noisy.iter_mut().zip(message).for_each(|(noise, message)| *noise += message);
        let noisy = Zeroizing::new(self.lift(&noisy, limbs)?);
        self.dot(
            &[(a, Factor::Polynomial(b)), (&noisy, Factor::Scalar(&self.scalar(limbs, |_| 1)))],
            limbs,
        )
    }
}

#[doc(hidden)]
impl Secret {
    /// Draws a new secret key for a contract.
    pub fn generate(context: &Context, contract: &Contract) -> Result<Self> {
        let coefficients =
            context.sample(ffi::sample_ternary)?.iter().map(|&value| value as i8).collect();
        Self::new(
            context,
            SecretKey::new(
                Header::new(contract, Fingerprint::from(random_bytes()?)),
                Zeroizing::new(coefficients),
            ),
        )
    }

    /// Takes up a stored secret key.
    pub fn new(context: &Context, key: SecretKey) -> Result<Self> {
        require(
            key.header.parameters == context.parameters
                && key.expose().len() == context.dimension(),
            "its key is for other parameters",
        )?;
        let coefficients: Zeroizing<Vec<i64>> =
            Zeroizing::new(key.expose().iter().map(|&value| value.into()).collect());
        let secret =
            Zeroizing::new(context.lift(&coefficients, context.parameters.primes().len() + 1)?);
        Ok(Self {
            context: context.clone(),
            key,
            negated: Zeroizing::new(context.negate(&secret)),
            secret,
        })
    }

    /// The key in the form that is stored.
    pub fn key(&self) -> &SecretKey {
        &self.key
    }

    /// Makes a public key.
    pub fn public_key(&self) -> Result<PublicKey> {
        Ok(PublicKey::new(
            self.key.header.clone(),
            self.seeded(&[], self.context.limbs(&self.secret))?,
        ))
    }

    /// Has OpenFHE make the listed keys.
    pub fn eval_key(&self, list: &KeyList) -> Result<EvalKey> {
        let Context { ring, moduli, parameters, .. } = &self.context;
        let (size, secret) = (
            moduli.len() * parameters.ring(),
            &self.secret[..parameters.primes().len() * parameters.ring()],
        );
        let generate = |rotation: usize| {
            let mut flat = vec![0; 2 * size * parameters.digits()];
            typed(ffi::generate_key(ring, secret, rotation, &mut flat))?;
            let digit =
                |pair: &[u64]| Ciphertext::new(pair.chunks(size).map(<[u64]>::to_vec).collect());
            Ok((rotation, flat.chunks(2 * size).map(digit).collect()))
        };
        Ok(EvalKey::new(
            self.key.header.clone(),
            list.indices().into_par_iter().map(generate).collect::<Result<_>>()?,
        ))
    }

    fn seeded(&self, message: &[i64], limbs: usize) -> Result<Ciphertext> {
        let seed = random_bytes()?;
        let uniform = wire::expand(&seed, &self.context.parameters, limbs);
        Ok(Ciphertext::seeded(self.context.mask(&uniform, &self.negated, message)?, uniform, seed))
    }

    /// Every `stride`-th coefficient of `Σ c_k s^k`. With the ciphertext these would give the key away,
    /// so they leave only through OpenFHE's decoding, which adds noise.
    pub(crate) fn phase(
        &self,
        ciphertext: &Ciphertext,
        stride: usize,
    ) -> Result<Zeroizing<Vec<f64>>> {
        let context = &self.context;
        let (last, rest) = ciphertext.parts.split_last().ok_or(Error::Shape("it has no part"))?;
        let limbs = context.limbs(last).min(context.parameters.primes().len());
        require(limbs > 0 && last.len() == limbs * context.dimension(), "it has too many primes")?;
        let (one, mut phase) = (context.scalar(limbs, |_| 1), Zeroizing::new(last.clone()));
        for part in rest.iter().rev() {
            phase = Zeroizing::new(context.dot(
                &[(&phase, Factor::Polynomial(&self.secret)), (part, Factor::Scalar(&one))],
                limbs,
            )?);
        }
        for (index, limb) in phase.chunks_mut(context.dimension()).enumerate() {
            context.transform(index, false, limb)?;
        }
        // Garner's method with centred digits, whose higher ones vanish for a small value.
        let moduli = &context.moduli[..limbs];
        let inverses: Vec<Vec<u64>> = (0..limbs)
            .map(|i| moduli[..i].iter().map(|lower| moduli[i].invert(lower.prime)).collect())
            .collect();
        let mut digits = Zeroizing::new(vec![0i64; limbs]);
        let coefficient = |at: usize| {
            for (i, modulus) in moduli.iter().enumerate() {
                let peel = |residue: u64, (digit, &inverse): (&i64, &u64)| {
                    modulus.mul(
                        (residue as i64 - digit).rem_euclid(modulus.prime as i64) as u64,
                        inverse,
                    )
                };
                digits[i] = modulus.centre(
                    digits.iter().zip(&inverses[i]).fold(phase[i * context.dimension() + at], peel),
                );
            }
            digits
                .iter()
                .zip(moduli)
                .rev()
                .fold(0.0, |value, (&digit, modulus)| value * modulus.prime as f64 + digit as f64)
        };
        Ok(Zeroizing::new((0..context.dimension()).step_by(stride).map(coefficient).collect()))
    }
}

impl Cipher for Secret {
    type Ciphertext = Ciphertext;

    fn encrypt(&self, values: &[f64], lanes: usize, scale: f64) -> Result<Ciphertext> {
        self.seeded(
            &self.context.message(values, lanes, scale)?,
            self.context.parameters.primes().len(),
        )
    }

    fn decrypt(&self, ciphertext: &Ciphertext, lanes: usize, scale: f64) -> Result<Vec<f64>> {
        require(
            lanes.is_power_of_two() && lanes <= self.context.dimension() / 16,
            "it has too many lanes",
        )?;
        let (phase, factor) = (self.phase(ciphertext, lanes)?, lanes as f64 / scale);
        // OpenFHE decodes from 60-bit words, so large scores leave room for fewer bits after the point.
        let largest =
            phase.iter().fold(1.0, |largest: f64, value| largest.max((value * factor).abs()));
        let precision = (57.0 - largest.log2().ceil()).min(45.0);
        if precision < 16.0 {
            return Err(Error::Undecryptable.into());
        }
        let words: Zeroizing<Vec<i64>> = Zeroizing::new(
            phase.iter().map(|value| (value * factor * precision.exp2()) as i64).collect(),
        );
        let mut scores = vec![0.0; words.len() / 2];
        typed(ffi::decode(&self.context.ring, &words, precision as u32, &mut scores))
            .map(|()| scores)
    }
}

impl Public {
    /// Takes up a stored public key.
    pub fn new(context: &Context, key: PublicKey) -> Result<Self> {
        let size = (context.parameters.primes().len() + 1) * context.dimension();
        let whole =
            key.zero.parts.len() == 2 && key.zero.parts.iter().all(|part| part.len() == size);
        require(
            whole && key.header.parameters == context.parameters,
            "its key is for other parameters",
        )?;
        Ok(Self { context: context.clone(), key })
    }

    /// What the key belongs to.
    pub fn header(&self) -> &Header {
        &self.key.header
    }

    /// As [`Cipher::encrypt`]. Zero is encrypted on one more prime, and dividing by that removes most of its noise.
    pub fn encrypt(&self, values: &[f64], lanes: usize, scale: f64) -> Result<Ciphertext> {
        let (context, limbs) = (&self.context, self.context.parameters.primes().len());
        let ephemeral =
            Zeroizing::new(context.lift(&context.sample(ffi::sample_ternary)?, limbs + 1)?);
        let part = |at: usize| {
            context.rescale(&context.mask(&self.key.zero.parts[at], &ephemeral, &[])?)
        };
        let message = context.lift(&context.message(values, lanes, scale)?, limbs)?;
        Ok(Ciphertext::new(vec![context.add(&part(0)?, &message)?, part(1)?]))
    }
}
