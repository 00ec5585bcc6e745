//! A client and a server in this process, timed from bytes to bytes.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Result, ensure};
use hssm_client::KeySet;
use hssm_core::{Model, Schedule, Sequence};
use hssm_infer::{Package, Server, Session};

use crate::Options;
use crate::programs::since;
use crate::timing::largest_error;

pub struct Exchange {
    pub keys: KeySet,
    model: Model,
    session: Session,
}

/// One request and its reply. Times are in milliseconds.
#[derive(Clone, Copy)]
pub struct Trip {
    pub encrypt: f64,
    /// All the server's work: checking, hashing and unpacking the request, and packing the reply.
    pub eval: f64,
    pub decrypt: f64,
    /// One pass over the request's bytes that does nothing with them.
    pub reading: f64,
    /// Only the checksum of those bytes.
    pub hashing: f64,
    pub request_bytes: usize,
    pub reply_bytes: usize,
    pub error: f64,
}

impl Exchange {
    /// Under new keys of exactly this schedule.
    pub fn new(options: &Options, package: Package, schedule: Schedule) -> Result<Self> {
        let keys =
            KeySet::generate(package.plan(schedule)?.contract(), options.engine.processor()?)?;
        let model = package.model().clone();
        let session = Server::new(package, &options.engine)?.session(&keys.eval_key()?)?;
        Ok(Self { keys, model, session })
    }

    /// The first trip in a layout also encodes the weights. It fails if a score is off by 1e-3.
    pub fn trip(&self, inputs: &[Sequence]) -> Result<Trip> {
        let (encrypt, request) = time(|| self.keys.encrypt(inputs));
        let request = request?;
        let (eval, reply) = time(|| self.session.evaluate(&request));
        let reply = reply?;
        let (decrypt, scores) = time(|| self.keys.decrypt(&reply));

        let found = Vec::from_iter(scores?.into_iter().flat_map(|scores| scores.values));
        let exact =
            inputs.iter().map(|input| self.model.scores(input)).collect::<Result<Vec<_>, _>>()?;
        let error = largest_error(&found, &exact.concat());
        ensure!(error < 1e-3, "a score is off by {error:.1e}");

        let (request, reply_bytes) = (request.as_bytes(), reply.as_bytes().len());
        let words = || request.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
        let (reading, _) = time(|| words().fold(0, |all, word| all ^ word));
        let (hashing, _) = time(|| hssm_core::Fingerprint::of(request));
        Ok(Trip {
            encrypt,
            eval,
            decrypt,
            reading,
            hashing,
            request_bytes: request.len(),
            reply_bytes,
            error,
        })
    }

    /// The trip whose total is the median, of one for each input alone.
    pub fn query(&self, inputs: &[Sequence]) -> Result<Trip> {
        let mut trips =
            inputs.chunks(1).map(|input| self.trip(input)).collect::<Result<Vec<_>>>()?;
        trips.sort_by(|a, b| a.total().total_cmp(&b.total()));
        let error = trips.iter().map(|trip| trip.error).fold(0.0, f64::max);
        Ok(Trip { error, ..trips[trips.len() / 2] })
    }
}

impl Trip {
    pub fn total(&self) -> f64 {
        self.encrypt + self.eval + self.decrypt
    }
}

fn time<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = black_box(work());
    (since(start), result)
}
