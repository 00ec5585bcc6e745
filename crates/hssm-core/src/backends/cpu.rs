//! The server's half on this processor: the arithmetic of `hssm-ckks` as a `Backend`.

use hssm_ckks::{Ciphertext, Context, Diagonal, Evaluator, Matrix, Plaintext, SwitchKeys};

use super::parcel::{Packer, Parcel};
use super::traits::{Backend, Encoding};
use crate::{Error, Result};

/// The server's half, for one client's evaluation key. Dropping it frees the key.
pub struct Cpu(Evaluator);

/// Weights that [`Cpu`] has encoded.
pub struct CpuPlaintext(Encoded);

enum Encoded {
    Plain(Plaintext),
    Diagonal(Diagonal),
}

impl Cpu {
    /// Takes up a client's keys, of which there may be none.
    #[doc(hidden)]
    pub fn new(context: &Context, keys: SwitchKeys) -> Result<Self> {
        named(context, Evaluator::new(context, keys)).map(Self)
    }

    /// The arithmetic behind it.
    #[doc(hidden)]
    pub fn evaluator(&self) -> &Evaluator {
        &self.0
    }

    fn call<T>(&self, work: impl FnOnce(&Evaluator) -> hssm_ckks::Result<T>) -> Result<T> {
        named(self.0.context(), work(&self.0))
    }
}

impl CpuPlaintext {
    const MISUSED: hssm_ckks::Error =
        hssm_ckks::Error::Shape("its weights were encoded for another use");

    fn plain(&self) -> hssm_ckks::Result<&Plaintext> {
        if let Encoded::Plain(plain) = &self.0 { Ok(plain) } else { Err(Self::MISUSED) }
    }

    fn diagonal(&self) -> hssm_ckks::Result<&Diagonal> {
        if let Encoded::Diagonal(diagonal) = &self.0 { Ok(diagonal) } else { Err(Self::MISUSED) }
    }
}

impl Backend for Cpu {
    type Ciphertext = Ciphertext;
    type Plaintext = CpuPlaintext;

    fn encode(&self, weights: &[f64], encoding: Encoding) -> Result<CpuPlaintext> {
        let (Encoding { scale, limbs, power, in_matrix }, context) = (encoding, self.0.context());
        let encoded = match in_matrix {
            true => Diagonal::new(context, weights, scale, limbs).map(Encoded::Diagonal),
            false => Plaintext::new(context, weights, scale, limbs, power).map(Encoded::Plain),
        };
        named(context, encoded).map(CpuPlaintext)
    }

    fn send(&self, a: Ciphertext, packer: Packer) -> Result<Parcel<Ciphertext>> {
        Ok(packer(&a))
    }

    fn add(&self, a: &Ciphertext, b: &Ciphertext) -> Result<Ciphertext> {
        self.call(|cpu| cpu.add(a, b))
    }

    fn add_plain(&self, a: &Ciphertext, weights: &CpuPlaintext) -> Result<Ciphertext> {
        self.call(|cpu| cpu.add_plain(a, weights.plain()?))
    }

    fn negate(&self, a: &Ciphertext) -> Result<Ciphertext> {
        self.call(|cpu| cpu.negate(a))
    }

    fn mul_plain(&self, a: &Ciphertext, weights: &CpuPlaintext) -> Result<Ciphertext> {
        self.dot(&[(a, weights)])
    }

    fn mul(&self, a: &Ciphertext, b: &Ciphertext) -> Result<Ciphertext> {
        self.products(&[(a, b)])
    }

    fn relinearize(&self, a: &Ciphertext) -> Result<Ciphertext> {
        self.call(|cpu| cpu.relinearize(a))
    }

    fn rescale(&self, a: &Ciphertext) -> Result<Ciphertext> {
        self.call(|cpu| cpu.rescale(a))
    }

    fn truncate(&self, a: &Ciphertext, limbs: usize) -> Result<Ciphertext> {
        self.call(|cpu| cpu.truncate(a, limbs))
    }

    fn rotate(&self, a: &Ciphertext, lanes: usize, shifts: &[usize]) -> Result<Vec<Ciphertext>> {
        let examples = self.0.context().parameters().slots() / lanes.max(1);
        let rotations = Vec::from_iter(shifts.iter().map(|shift| shift * examples));
        self.call(|cpu| cpu.rotate(a, &rotations))
    }

    fn sum_lanes(&self, a: &Ciphertext, lanes: usize) -> Result<Ciphertext> {
        self.call(|cpu| cpu.sum_lanes(a, lanes))
    }

    fn dot(&self, terms: &[(&Ciphertext, &CpuPlaintext)]) -> Result<Ciphertext> {
        let terms = terms.iter().map(|&(a, weights)| Ok((a, weights.plain()?)));
        self.call(|cpu| cpu.dot(&terms.collect::<hssm_ckks::Result<Vec<_>>>()?))
    }

    fn products(&self, pairs: &[(&Ciphertext, &Ciphertext)]) -> Result<Ciphertext> {
        self.call(|cpu| cpu.products(pairs))
    }

    fn polynomials(
        &self,
        inputs: &[&Ciphertext],
        weights: &[&CpuPlaintext],
        degree: usize,
    ) -> Result<Vec<Ciphertext>> {
        let weights: hssm_ckks::Result<Vec<_>> = weights.iter().map(|w| w.plain()).collect();
        self.call(|cpu| cpu.polynomials(inputs, &weights?, degree))
    }

    fn matrix(
        &self,
        matrix: &Matrix,
        lanes: usize,
        inputs: &[&Ciphertext],
        weights: &[&CpuPlaintext],
    ) -> Result<Vec<Ciphertext>> {
        let weights: hssm_ckks::Result<Vec<_>> = weights.iter().map(|w| w.diagonal()).collect();
        self.call(|cpu| cpu.multiply(matrix, lanes, inputs, &weights?))
    }
}

/// Gives a failure the name of the backend that had it.
pub(super) fn named<T>(context: &Context, result: hssm_ckks::Result<T>) -> Result<T> {
    result.map_err(|cause| Error::of_provider(context.provider(), cause))
}
