//! Client and server in one process, with the time of each.

use std::time::{Duration, Instant};

use hssm_ckks::Ciphertext;
use rayon::prelude::*;

use super::evaluator::Evaluator;
use crate::backends::{Backend, Cipher, Packer, Parcel};
use crate::{Result, Sequence, wire};

/// The result of playing client and server in one process.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// One score for each class, for each example.
    pub scores: Vec<Vec<f64>>,
    /// The client's time to pack, encode and encrypt.
    pub encrypt: Duration,
    /// The server's time.
    pub eval: Duration,
    /// The client's time to decrypt and decode.
    pub decrypt: Duration,
}

impl<P: Send + Sync> Evaluator<P> {
    /// Plays both roles, a batch at a time, encrypting each input only when the circuit asks for it.
    /// `progress` hears how many examples are done. The times are those of the arithmetic alone.
    pub fn classify<B, C>(
        &self,
        backend: &B,
        cipher: &C,
        sequences: &[Sequence],
        progress: &dyn Fn(usize),
    ) -> Result<Outcome>
    where
        B: Backend<Plaintext = P>,
        C: Cipher<Ciphertext = B::Ciphertext>,
    {
        self.round_trip(
            backend,
            cipher,
            |ciphertext, _| Ok(Parcel::whole(ciphertext)),
            sequences,
            progress,
        )
    }

    /// As [`Self::classify`], but each ciphertext travels as its bytes, if it has any. So the server's
    /// time counts hashing, checking and unpacking them, and packing its answers.
    pub fn classify_as_bytes<B: Backend<Plaintext = P>>(
        &self,
        backend: &B,
        cipher: &impl Cipher<Ciphertext = B::Ciphertext>,
        sequences: &[Sequence],
        progress: &dyn Fn(usize),
    ) -> Result<Outcome> {
        let send = |ciphertext, packer: Packer| backend.send(ciphertext, packer);
        self.round_trip(backend, cipher, send, sequences, progress)
    }

    /// `send` is how a ciphertext passes from one role to the other.
    fn round_trip<B>(
        &self,
        backend: &B,
        cipher: &impl Cipher<Ciphertext = B::Ciphertext>,
        send: impl Fn(B::Ciphertext, Packer) -> Result<Parcel<B::Ciphertext>> + Sync,
        sequences: &[Sequence],
        progress: &dyn Fn(usize),
    ) -> Result<Outcome>
    where
        B: Backend<Plaintext = P>,
    {
        let (contract, shape) = (self.compiled().contract(), self.compiled().shape());
        let as_request = |input: &Ciphertext| wire::parcel(&contract.parameters, input);
        let as_reply = |output: &Ciphertext| wire::reply_parcel(contract, shape, output);

        let mut outcome = Outcome::default();
        for batch in sequences.chunks(contract.capacity(shape.rows())) {
            backend.wait()?;

            // The server runs the circuit, and its clock stops while the client encrypts what it asks for.
            let (start, mut encrypting) = (Instant::now(), Duration::ZERO);
            let encrypt =
                |&at: &usize| send(contract.encrypt(cipher, shape, batch, at)?, &as_request);
            let outputs = self.evaluate(backend, shape.steps, &mut |indices| {
                // Otherwise a device would work on in the client's time.
                backend.wait()?;
                let start = Instant::now();
                let inputs: Vec<_> = indices.par_iter().map(encrypt).collect::<Result<_>>()?;
                encrypting += start.elapsed();
                inputs.into_par_iter().map(Parcel::open).collect()
            })?;
            let outputs = outputs.into_iter().map(|output| send(output, &as_reply));
            let outputs = outputs.collect::<Result<Vec<_>>>()?;
            backend.wait()?;
            outcome.encrypt += encrypting;
            outcome.eval += start.elapsed() - encrypting;

            // The client reads the reply.
            let (start, scale) = (Instant::now(), self.compiled().output_scale());
            let outputs = outputs.into_iter().map(Parcel::open).collect::<Result<Vec<_>>>()?;
            outcome.scores.extend(contract.decrypt(cipher, shape, &outputs, scale, batch.len())?);
            outcome.decrypt += start.elapsed();
            progress(outcome.scores.len());
        }
        Ok(outcome)
    }
}
