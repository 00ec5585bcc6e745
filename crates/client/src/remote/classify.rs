//! From examples to predictions, in as many requests as the server's limit takes.

use std::path::Path;

use hssm_core::plan::Contract;
use hssm_core::{Schedule, Sequence, wire};
use hssm_exchange::usage::{Bytes, Milliseconds, timed};
use hssm_exchange::{Error, Prediction, Result};
use hssm_features::Example;

use super::server::Remote;
use crate::client::Client;
use crate::keys::KeySet;
use crate::processor::default_processor;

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
    /// they are the user's own for this server.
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
        let (mut time, mut bytes) = (Milliseconds::default(), Bytes::default());
        let sequences =
            timed(&mut time.features, || self.bundle().encode(examples, self.schedule()))?;

        // Keys that were made before the model had a faster schedule go on with theirs.
        let (contracts, schedules) =
            (self.bundle().contracts(), [self.schedule(), self.info.schedule]);
        let folder = match keys {
            Some(folder) => folder.into(),
            None => KeySet::default_folder(contracts.get(self.schedule())?, &self.link.url)?,
        };
        let (client, key) = timed(&mut time.keygen, || -> Result<_> {
            let keys = KeySet::open(contracts, &schedules, &folder, default_processor())?;
            let key = keys.stored_eval_key(&folder)?;
            Ok((Client::new(self.bundle(), keys)?, key))
        })?;

        let (contract, mut predictions) = (contracts.get(client.schedule())?, Vec::new());
        loop {
            let rest = &sequences[predictions.len()..];
            let part = &rest[..self.fitting(contract, rest)?];
            let request = timed(&mut time.encrypt, || client.encrypt_features(part))?;
            let reply = timed(&mut time.eval, || {
                self.evaluate_counting(&key, &request, &mut bytes.eval_key)
            })?;
            let answers = timed(&mut time.decrypt, || client.decrypt(&reply))?;
            if answers.len() != part.len() {
                let (answers, examples) = (answers.len(), part.len());
                return Err(Error::Protocol(format!(
                    "it holds {answers} answers to {examples} examples"
                )));
            }

            bytes.request += request.as_bytes().len();
            bytes.reply += reply.as_bytes().len();
            predictions.extend(answers);
            progress(predictions.len());
            if predictions.len() == sequences.len() {
                return Ok(Measured {
                    predictions,
                    schedule: client.schedule(),
                    milliseconds: time,
                    bytes,
                });
            }
        }
    }

    /// How many of the first sequences fit one request of this server.
    fn fitting(&self, contract: &Contract, sequences: &[Sequence]) -> Result<usize> {
        let (mut count, limit) =
            (sequences.len().min(contract.parameters.slots()), self.info.max_body_bytes);
        loop {
            let bytes = wire::Request::size(contract, contract.shape(&sequences[..count])?, false);
            if bytes <= limit {
                return Ok(count);
            } else if count == 1 {
                let what = "one example's request to this server".into();
                return Err(hssm_core::Error::TooLarge {
                    what,
                    bytes: bytes as u64,
                    limit: limit as u64,
                }
                .into());
            }
            count = count.next_power_of_two() / 2;
        }
    }
}
