//! The traits that every backend implements.

use hssm_ckks::Matrix;

use super::parcel::{Packer, Parcel};
use crate::contract::{Contract, KeyList};
use crate::{Error, Result};

/// How public weights are to be encoded.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Encoding {
    /// The factor applied before rounding.
    pub scale: f64,
    /// The number of primes of the ciphertext that they will meet.
    pub limbs: usize,
    /// The power of that ciphertext which they multiply; zero if they are added to it.
    pub power: usize,
    /// Whether they are for [`Backend::matrix`] alone. Only a backend that replaces it need care.
    #[doc(hidden)]
    pub in_matrix: bool,
}

impl Encoding {
    /// Gathers the fields.
    pub fn new(scale: f64, limbs: usize, power: usize) -> Self {
        Self { scale, limbs, power, in_matrix: false }
    }
}

/// The server's half: arithmetic on ciphertexts. Nothing here can reach a secret key.
///
/// [`Self::dot`], [`Self::products`] and [`Self::polynomials`] have defaults made of the other methods,
/// for a backend to replace with fused code.
pub trait Backend: Send + Sync {
    /// An encrypted grid.
    type Ciphertext: Clone + Send + Sync;
    /// Encoded weights.
    type Plaintext: Send + Sync;

    /// Encodes one weight for each lane, or a single one for all.
    fn encode(&self, weights: &[f64], encoding: Encoding) -> Result<Self::Plaintext>;

    /// The bytes in which a ciphertext would pass between client and server. By default it has none.
    #[doc(hidden)]
    fn send(&self, a: Self::Ciphertext, _packer: Packer) -> Result<Parcel<Self::Ciphertext>> {
        Ok(Parcel::whole(a))
    }

    /// `a + b`. Either may be an unrelinearised product.
    fn add(&self, a: &Self::Ciphertext, b: &Self::Ciphertext) -> Result<Self::Ciphertext>;

    /// `a + weights`.
    fn add_plain(
        &self,
        a: &Self::Ciphertext,
        weights: &Self::Plaintext,
    ) -> Result<Self::Ciphertext>;

    /// `-a`.
    fn negate(&self, a: &Self::Ciphertext) -> Result<Self::Ciphertext>;

    /// `a · weights`.
    fn mul_plain(
        &self,
        a: &Self::Ciphertext,
        weights: &Self::Plaintext,
    ) -> Result<Self::Ciphertext>;

    /// `a · b`, which need not be relinearised.
    fn mul(&self, a: &Self::Ciphertext, b: &Self::Ciphertext) -> Result<Self::Ciphertext>;

    /// Brings a product of two ciphertexts back to two parts.
    fn relinearize(&self, a: &Self::Ciphertext) -> Result<Self::Ciphertext>;

    /// Divides by the last prime, and drops it.
    fn rescale(&self, a: &Self::Ciphertext) -> Result<Self::Ciphertext>;

    /// Keeps the first `limbs` primes, and the value.
    fn truncate(&self, a: &Self::Ciphertext, limbs: usize) -> Result<Self::Ciphertext>;

    /// For each shift, the ciphertext whose lane `i` is lane `i + shift` of `a`, cyclically.
    fn rotate(
        &self,
        a: &Self::Ciphertext,
        lanes: usize,
        shifts: &[usize],
    ) -> Result<Vec<Self::Ciphertext>>;

    /// Ends a circuit: the result is only good for [`Cipher::decrypt`], which gives the sum of the lanes.
    fn sum_lanes(&self, a: &Self::Ciphertext, lanes: usize) -> Result<Self::Ciphertext>;

    /// Returns once all calls so far have been carried out. On a device a call may return while its
    /// work is only queued, so a clock needs this before it starts and before it stops.
    fn wait(&self) -> Result<()> {
        Ok(())
    }

    /// `Σ a · weights`.
    fn dot(&self, terms: &[(&Self::Ciphertext, &Self::Plaintext)]) -> Result<Self::Ciphertext> {
        sum(self, terms.iter().map(|(a, weights)| self.mul_plain(a, weights)))
    }

    /// `Σ a · b`, which need not be relinearised.
    fn products(
        &self,
        pairs: &[(&Self::Ciphertext, &Self::Ciphertext)],
    ) -> Result<Self::Ciphertext> {
        sum(self, pairs.iter().map(|(a, b)| self.mul(a, b)))
    }

    /// For each output, `Σ_i Σ_k weights[output][i][k - 1] · inputs[i]^k` with `k` from 1 to `degree`,
    /// never relinearised or rescaled. `weights` is that array, flattened.
    fn polynomials(
        &self,
        inputs: &[&Self::Ciphertext],
        weights: &[&Self::Plaintext],
        degree: usize,
    ) -> Result<Vec<Self::Ciphertext>> {
        let mut powers = Vec::with_capacity(inputs.len() * degree);
        for &x in inputs {
            powers.push(x.clone());
            for _ in 1..degree {
                powers.push(self.mul(&powers[powers.len() - 1], x)?);
            }
        }
        let output = |row: &[&Self::Plaintext]| {
            self.dot(&powers.iter().zip(row.iter().copied()).collect::<Vec<_>>())
        };
        weights.chunks(powers.len()).map(output).collect()
    }

    /// The outputs of a linear map of ciphertexts with two parts, never rescaled.
    #[doc(hidden)]
    fn matrix(
        &self,
        matrix: &Matrix,
        lanes: usize,
        inputs: &[&Self::Ciphertext],
        weights: &[&Self::Plaintext],
    ) -> Result<Vec<Self::Ciphertext>> {
        // Each round of baby steps goes on from the last step of the round before.
        let mut babies = Vec::from_iter(inputs.iter().map(|&input| vec![input.clone()]));
        for (steps, longest) in babies.iter_mut().zip(matrix.longest_babies(inputs.len())) {
            for done in (0..longest).step_by(matrix.reach) {
                let round = 1..=matrix.reach.min(longest - done);
                let shifts = Vec::from_iter(round.map(|step| step * matrix.stride));
                steps.extend(self.rotate(&steps[done], lanes, &shifts)?);
            }
        }

        // Giant steps follow Horner's rule, and so need one key.
        let output = |output: usize| {
            let mut total = Vec::new();
            for terms in matrix.giants(output).iter().rev() {
                if let Some(later) = total.pop() {
                    total = self.rotate(&later, lanes, &[matrix.babies * matrix.stride])?;
                }
                let pairs = terms.iter().map(|term| {
                    (&babies[term.input][term.diagonal % matrix.babies], weights[term.weights])
                });
                let weighted = (!terms.is_empty()).then(|| self.dot(&Vec::from_iter(pairs)));
                total = vec![sum(self, total.into_iter().map(Ok).chain(weighted))?];
            }
            sum(self, total.into_iter().map(Ok))
        };
        (0..matrix.outputs.len()).map(output).collect()
    }
}

/// The client's half: the holder of the secret key.
pub trait Cipher: Send + Sync {
    /// An encrypted grid.
    type Ciphertext;

    /// Encrypts `lanes` runs of equally many examples, which need not fill the slots.
    fn encrypt(&self, values: &[f64], lanes: usize, scale: f64) -> Result<Self::Ciphertext>;

    /// The value for each example of a ciphertext that [`Backend::sum_lanes`] made.
    /// Values past the examples that were encrypted mean nothing.
    fn decrypt(&self, ciphertext: &Self::Ciphertext, lanes: usize, scale: f64) -> Result<Vec<f64>>;
}

/// A backend with a client for it, as [`crate::Plan::run`] and the [`crate::backend::conformance`] suite take one.
pub trait Subject {
    /// The server's half.
    type Backend: Backend;
    /// The client's half.
    type Cipher: Cipher<Ciphertext = <Self::Backend as Backend>::Ciphertext>;

    /// Makes both under throwaway keys.
    fn connect(&self, contract: &Contract, keys: &KeyList)
    -> Result<(Self::Backend, Self::Cipher)>;

    /// What it would run a lifted plan with. That is no program of [`Backend`] calls, so only a
    /// subject that encrypts on this processor has any.
    #[doc(hidden)]
    fn lifts_with(&self) -> Option<(hssm_ckks::Kernel, &'static dyn hssm_ckks::Provider)> {
        None
    }
}

fn sum<B: Backend + ?Sized>(
    backend: &B,
    mut terms: impl Iterator<Item = Result<B::Ciphertext>>,
) -> Result<B::Ciphertext> {
    let first =
        terms.next().ok_or_else(|| Error::Unsupported("a sum of no ciphertexts".into()))??;
    terms.try_fold(first, |total, term| backend.add(&total, &term?))
}
