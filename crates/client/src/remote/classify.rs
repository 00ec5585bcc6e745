//! From examples to predictions, in as many requests as the server's limit takes.

use std::path::Path;

use hssm_core::plan::{Contract, Shape};
use hssm_core::{Schedule, wire};
use hssm_exchange::usage::{Bytes, Milliseconds, timed};
use hssm_exchange::{Error, Padded, Prediction, Reply, Result};
use hssm_features::Example;

use super::keys::Keys;
use super::limits;
use super::server::Remote;

/// The answers of a round trip, with what it took.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measured {
    /// In the order of the examples.
    pub predictions: Vec<Prediction>,
    /// The schedule of the keys.
    pub schedule: Schedule,
    /// The client's times, and those of the round trips.
    pub milliseconds: Milliseconds,
    /// The key counts only if it had to be sent.
    pub bytes: Bytes,
}

impl Remote {
    /// The whole round trip, under the keys in a folder, which are made if need be. With no folder,
    /// they are the user's own for this server. After a reply that fails, the next call makes new keys.
    pub fn classify(&self, examples: &[Example], keys: Option<&Path>) -> Result<Vec<Prediction>> {
        Ok(self.measure(examples, keys, &|_| ())?.predictions)
    }

    /// As [`Self::classify`]; `progress` hears how many examples are done.
    pub fn measure(
        &self,
        examples: &[Example],
        keys: Option<&Path>,
        progress: &dyn Fn(usize),
    ) -> Result<Measured> {
        let (mut time, pad) = (0.0, self.options.pad);
        let features = timed(&mut time, || self.bundle().encode_padded(examples, pad))?;
        if let Padded { cut: cut @ 1.., steps, .. } = features {
            self.warn(&format!("{cut} of the examples are cut to their last {steps} steps"));
        }
        let mut measured = self.measure_features(features, keys, progress)?;
        measured.milliseconds.features = time;
        Ok(measured)
    }

    /// As [`Self::measure`], for features that were made before the server heard of the client, so that
    /// it can't time the tokenizer.
    pub fn measure_features(
        &self,
        features: Padded,
        keys: Option<&Path>,
        progress: &dyn Fn(usize),
    ) -> Result<Measured> {
        let (mut time, mut bytes) = (Milliseconds::default(), Bytes::default());
        let keys = timed(&mut time.keygen, || self.keys(keys))?;
        let (contract, mut rest) = (keys.set.contract(), &features.sequences[..]);

        // All is sent before anything is decrypted, so neither what is sent nor when can tell of a reply.
        let mut replies = Vec::new();
        while replies.is_empty() || !rest.is_empty() {
            let shape = self.fitting(contract, rest.len(), features.steps)?;
            let (part, later) = rest.split_at(shape.examples);
            let request = timed(&mut time.encrypt, || keys.set.encrypt_in(shape, part))?;
            let limit = limits::reply(contract, shape);
            let send = || self.send(&keys.eval, &request, limit, &mut bytes.eval_key);
            let reply = timed(&mut time.eval, send)?;

            bytes.request += request.as_bytes().len();
            bytes.reply += reply.as_bytes().len();
            replies.push((shape, reply));
            rest = later;
            progress(features.sequences.len() - rest.len());
        }

        let mut predictions = Vec::new();
        for (shape, reply) in replies {
            let answers = timed(&mut time.decrypt, || self.answers(&keys, shape, &reply));
            predictions.extend(answers.inspect_err(|error| self.retire(&keys, error))?);
        }
        let measured =
            Measured { predictions, schedule: contract.schedule, milliseconds: time, bytes };
        features.failure.map_or(Ok(measured), Err)
    }

    /// The predictions in the reply to a request of this shape.
    fn answers(&self, keys: &Keys, asked: Shape, reply: &Reply) -> Result<Vec<Prediction>> {
        let reply = keys.set.read_reply(reply)?;
        if reply.request() != (asked, false) {
            return Err(Error::Protocol("it is the reply to another request".into()));
        }
        let scores = keys.set.open_reply(&reply)?;
        Ok(scores.into_iter().map(|scores| scores.predict(self.bundle())).collect())
    }

    fn retire(&self, keys: &Keys, failure: &Error) {
        // That is a server that was given new weights between two calls.
        if matches!(failure, Error::Core(hssm_core::Error::WrongModel { .. })) {
            return;
        }
        self.warn(&match keys.mark.set() {
            Ok(()) => "a reply failed its checks, so its key will make no more requests; don't tell the server".into(),
            Err(cause) => format!("a reply failed its checks, so make new keys; this one could not be marked: {cause}"),
        });
    }

    /// The shape of the next request, with as many of the `examples` left as the server takes.
    ///
    /// All requests have the `steps` of the whole input, or a small limit would show each example's length.
    fn fitting(&self, contract: &Contract, examples: usize, steps: usize) -> Result<Shape> {
        let (mut count, limit) = (examples.min(contract.largest_batch()), self.info.max_body_bytes);
        loop {
            let shape = contract.shape_for(count, steps)?;
            let bytes = wire::Request::size(contract, shape, false);
            if bytes <= limit && (count == 1 || bytes <= limits::REQUEST_BYTES) {
                return Ok(shape);
            } else if count == 1 {
                let what = "one example's request to this server".into();
                let (bytes, limit) = (bytes as u64, limit as u64);
                return Err(hssm_core::Error::TooLarge { what, bytes, limit }.into());
            }
            count = count.next_power_of_two() / 2;
        }
    }
}
