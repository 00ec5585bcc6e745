//! The time and the bytes that a run has taken.

use std::time::Instant;

use serde::Serialize;

/// Wall-clock times.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Milliseconds {
    /// Done once for a model and plan: loading, tables, encoding the weights.
    pub setup: f64,
    /// Examples to features.
    pub features: f64,
    /// Making the keys.
    pub keygen: f64,
    /// Encoding and encrypting the features.
    pub encrypt: f64,
    /// The server's work; with a remote server, the round trips.
    pub eval: f64,
    /// Decrypting and decoding the scores.
    pub decrypt: f64,
}

/// The sizes of what travels, in the stored format.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Bytes {
    /// From the client.
    pub request: usize,
    /// From the server.
    pub reply: usize,
    /// From the client, once.
    pub eval_key: usize,
}

impl Bytes {
    /// Gathers the fields.
    pub fn new(request: usize, reply: usize, eval_key: usize) -> Self {
        Self { request, reply, eval_key }
    }
}

/// Runs `work`, and adds its milliseconds to a total.
pub fn timed<T>(total: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed().as_secs_f64() * 1e3;
    result
}
