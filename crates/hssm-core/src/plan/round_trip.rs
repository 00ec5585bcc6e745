//! Client and server in one process, with the time of each.

use std::time::{Duration, Instant};

use hssm_ckks::Ciphertext;
use rayon::prelude::*;

use super::evaluator::Evaluator;
use crate::backends::{Backend, Cipher, Cpu, CpuPlaintext};
use crate::wire::{Direction, Parcel};
use crate::{Result, Sequence};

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

/// What one role does to a ciphertext that it hands over, and the other to get it back.
struct Link<S, R> {
    send: S,
    receive: R,
}

impl Evaluator<CpuPlaintext> {
    /// As [`Self::classify`], but each ciphertext travels as its bytes. So the server's time counts
    /// hashing, checking and unpacking them, and packing its answers.
    pub fn classify_as_bytes(
        &self,
        backend: &Cpu,
        cipher: &impl Cipher<Ciphertext = Ciphertext>,
        sequences: &[Sequence],
        progress: &dyn Fn(usize),
    ) -> Result<Outcome> {
        let (contract, shape) = (self.compiled().contract(), self.compiled().shape());
        let send = |direction, ciphertext| Parcel::pack(contract, shape, direction, &ciphertext);
        self.play(backend, cipher, Link { send, receive: Parcel::unpack }, sequences, progress)
    }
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
        let link = Link { send: |_, ciphertext| ciphertext, receive: Ok };
        self.play(backend, cipher, link, sequences, progress)
    }

    fn play<B, T: Send>(
        &self,
        backend: &B,
        cipher: &impl Cipher<Ciphertext = B::Ciphertext>,
        Link { send, receive }: Link<
            impl Fn(Direction, B::Ciphertext) -> T + Sync,
            impl Fn(T) -> Result<B::Ciphertext> + Sync,
        >,
        sequences: &[Sequence],
        progress: &dyn Fn(usize),
    ) -> Result<Outcome>
    where
        B: Backend<Plaintext = P>,
    {
        let (contract, shape) = (self.compiled().contract(), self.compiled().shape());
        let mut outcome = Outcome::default();
        for batch in sequences.chunks(contract.capacity(shape.rows())) {
            backend.wait()?;
            let (start, mut encrypting) = (Instant::now(), Duration::ZERO);
            let encrypt = |&at: &usize| {
                Ok(send(Direction::Request, contract.encrypt(cipher, shape, batch, at)?))
            };
            let outputs = self.evaluate(backend, shape.steps, &mut |indices| {
                // Otherwise a device would work on in the client's time.
                backend.wait()?;
                let start = Instant::now();
                let inputs: Vec<T> = indices.par_iter().map(encrypt).collect::<Result<_>>()?;
                encrypting += start.elapsed();
                inputs.into_par_iter().map(&receive).collect()
            })?;
            let outputs =
                Vec::from_iter(outputs.into_iter().map(|output| send(Direction::Reply, output)));
            backend.wait()?;
            outcome.encrypt += encrypting;
            outcome.eval += start.elapsed() - encrypting;

            let (start, scale) = (Instant::now(), self.compiled().output_scale());
            let outputs = outputs.into_iter().map(&receive).collect::<Result<Vec<_>>>()?;
            outcome.scores.extend(contract.decrypt(cipher, shape, &outputs, scale, batch.len())?);
            outcome.decrypt += start.elapsed();
            progress(outcome.scores.len());
        }
        Ok(outcome)
    }
}
