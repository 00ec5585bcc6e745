//! From examples to predictions, in as many requests as the server's limit takes.

use std::path::Path;

use hssm_core::plan::Contract;
use hssm_core::{Sequence, wire};
use hssm_features::Example;

use crate::report::{Report, timed};
use crate::{BackendName, Client, Error, Prediction, Remote, Result};

impl Remote {
    /// The whole round trip, under the keys in a folder, which are made if need be. With no folder,
    /// they are the user's own for this server.
    pub fn classify(&self, examples: &[Example], keys: Option<&Path>) -> Result<Vec<Prediction>> {
        Ok(self.report(examples, keys, &|_| ())?.predictions)
    }

    /// As [`Self::classify`]; `progress` hears how many examples are done.
    pub(crate) fn report(
        &self,
        examples: &[Example],
        keys: Option<&Path>,
        progress: &dyn Fn(usize),
    ) -> Result<Report> {
        let contract = self.bundle.contract(self.schedule())?;
        let mut report = Report {
            backend: self.info.backend.clone(),
            ..Report::new(BackendName::Openfhe, contract)
        };
        let Report { milliseconds: time, bytes, predictions, .. } = &mut report;
        let sequences =
            timed(&mut time.features, || self.bundle.encode(examples, self.schedule()))?;
        let folder = keys.map_or_else(
            || Client::default_folder(contract, &self.link.url),
            |folder| Ok(folder.into()),
        )?;
        let (client, key) = timed(&mut time.keygen, || -> Result<_> {
            let client = Client::open(&self.bundle, self.schedule(), &folder)?;
            client.stored_eval_key(&folder).map(|key| (client, key))
        })?;
        let mut rest = &sequences[..];
        loop {
            let part;
            (part, rest) = rest.split_at(self.fitting(contract, rest)?);
            let request = timed(&mut time.encrypt, || client.encrypt_features(part))?;
            let reply = timed(&mut time.eval, || {
                self.evaluate_counting(&key, &request, &mut bytes.eval_key)
            })?;
            let answers = timed(&mut time.decrypt, || client.decrypt(&reply))?;
            if answers.len() != part.len() {
                return Err(Error::Protocol(format!(
                    "it holds {} answers to {} examples",
                    answers.len(),
                    part.len()
                )));
            }
            (bytes.request, bytes.reply) =
                (bytes.request + request.0.len(), bytes.reply + reply.0.len());
            predictions.extend(answers);
            progress(predictions.len());
            if rest.is_empty() {
                return Ok(Report { examples: sequences.len(), ..report });
            }
        }
    }

    /// How many of the first sequences fit one request of this server.
    fn fitting(&self, contract: &Contract, sequences: &[Sequence]) -> Result<usize> {
        let mut count = sequences.len().min(contract.parameters.slots());
        loop {
            let shape = contract.shape(&sequences[..count])?;
            let bytes = wire::Request::size(
                &contract.parameters,
                contract.batches(shape).saturating_mul(contract.inputs(shape)),
                false,
            );
            let limit = self.info.max_body_bytes;
            match count {
                _ if bytes <= limit => return Ok(count),
                1 => Err(hssm_core::Error::TooLarge {
                    what: "one example's request to this server".into(),
                    bytes: bytes as u64,
                    limit: limit as u64,
                })?,
                _ => count = count.next_power_of_two() / 2,
            }
        }
    }
}
