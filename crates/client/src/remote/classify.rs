//! From examples to predictions, in as many requests as the server's limit takes.

use std::path::Path;

use hssm_core::Schedule;
use hssm_exchange::usage::{Bytes, Milliseconds, timed};
use hssm_exchange::{Error, Padded, Prediction, Result};
use hssm_features::Example;

use super::peer::Keys;
use super::server::Remote;
use crate::protocol::{self, limits};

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
        let features = self.bundle().encode_padded(examples, self.options.pad)?;
        if let Padded { cut: cut @ 1.., steps, .. } = features {
            self.warn(&format!("{cut} of the examples are cut to their last {steps} steps"));
        }
        Ok(self.measure(features, keys, &|_| ())?.predictions)
    }

    /// As [`Self::classify`], with what it took; `progress` hears how many examples are done. Features
    /// can be made before the server hears of the client, so that it can't time the tokenizer.
    #[doc(hidden)]
    pub fn measure(
        &self,
        features: Padded,
        keys: Option<&Path>,
        progress: &dyn Fn(usize),
    ) -> Result<Measured> {
        let (mut time, mut bytes) = (Milliseconds::default(), Bytes::default());

        // Keys that were made before the model had a faster schedule go on with theirs.
        let schedules = [self.schedule(), self.offer.info.schedule];
        let keys = timed(&mut time.keygen, || self.peer().keys(keys, &schedules))?;
        let (contract, mut rest) = (keys.set.contract(), &features.sequences[..]);

        // All is sent before anything is decrypted, so neither what is sent nor when can tell of a reply.
        let mut replies = Vec::new();
        while replies.is_empty() || !rest.is_empty() {
            let shape = self.offer.fitting(contract, rest.len(), features.steps)?;
            let request = timed(&mut time.encrypt, || protocol::request(&keys.set, shape, rest))?;
            let limit = limits::reply(contract, shape);
            let send = || self.peer().evaluate(&keys.eval, &request, limit, &mut bytes.eval_key);
            let reply = timed(&mut time.eval, send)?;

            bytes.request += request.as_bytes().len();
            bytes.reply += reply.as_bytes().len();
            replies.push((shape, reply));
            rest = &rest[shape.examples..];
            progress(features.sequences.len() - rest.len());
        }

        let mut predictions = Vec::new();
        for (shape, reply) in replies {
            let open = || protocol::answers(&keys.set, self.bundle(), shape, &reply);
            let answers = timed(&mut time.decrypt, open);
            predictions.extend(answers.inspect_err(|error| self.retire(&keys, error))?);
        }
        let measured =
            Measured { predictions, schedule: contract.schedule, milliseconds: time, bytes };
        features.failure.map_or(Ok(measured), Err)
    }

    fn retire(&self, keys: &Keys, failure: &Error) {
        if !protocol::retires(failure) {
            return;
        }
        self.warn(&match keys.mark.set() {
            Ok(()) => "a reply failed its checks, so its key will make no more requests; don't tell the server".into(),
            Err(cause) => format!("a reply failed its checks, so make new keys; this one could not be marked: {cause}"),
        });
    }
}
