//! How much a client takes from a server, or makes for one. The doc of `Remote` has these as a table.

use hssm_core::plan::{Contract, Contracts, MAX_PLAN_BYTES, Shape};
use hssm_core::wire;
use hssm_exchange::{Error, Result};
use hssm_features::Encoder;

/// The largest evaluation key that is made on the word of a server alone.
const KEY_BYTES: usize = 1 << 30;
/// Whatever a server takes, several examples share no larger request.
pub(super) const REQUEST_BYTES: usize = 256 << 20;

/// The most bytes of an answer in JSON, or of a refusal.
pub const JSON_BYTES: u64 = 1 << 20;

/// A handle that did not open its stream has room for the readouts of so many that share the state.
const MOST_STREAMS: usize = 1 << 16;

const SETTINGS_BYTES: u64 = 16 << 20;
/// The largest tokenizers in use, of 256,000 tokens, take half of this.
const TOKENIZER_BYTES: u64 = 64 << 20;
/// Four times the rows that `train` gives a table by default, with every kind of row at its limit.
const TABLE_ROWS: u64 = 1 << 20;
/// A row has a key of 64 bits, and at most 16 bits for each feature.
const KEY_OF_ROW_BYTES: u64 = 8;
const FEATURE_BYTES: u64 = 2;

/// Fails if a plan's keys would be too large to make on the word of a server alone.
pub fn check_key(contract: &Contract) -> Result<()> {
    let bytes = contract.eval_key_bytes();
    if bytes <= KEY_BYTES {
        return Ok(());
    }
    Err(Error::Untrusted(format!(
        "the server's plan asks for an evaluation key of {bytes} bytes, over the limit of {KEY_BYTES}; if you trust it, pass --pin or --model"
    )))
}

/// The most bytes of a bundle's file. The plan comes first, and bounds the table.
pub fn file(name: &str, plan: Option<&Contracts>) -> u64 {
    let width = plan.map_or(0, |plan| plan.all()[0].width() as u64);
    match name {
        Contracts::FILE => MAX_PLAN_BYTES,
        "tokenizer.json" => TOKENIZER_BYTES,
        "table.safetensors" => {
            (TABLE_ROWS * (KEY_OF_ROW_BYTES + FEATURE_BYTES * width)).min(Encoder::MAX_FILE_BYTES)
        }
        _ => SETTINGS_BYTES,
    }
}

/// The most bytes of the reply to a request of this shape.
pub fn reply(contract: &Contract, shape: Shape) -> u64 {
    (wire::Reply::largest(contract, shape) as u64).min(wire::MAX_BYTES)
}

/// The most bytes of a readout of a state that so many `streams` share, if that is known.
pub fn readout(contracts: &Contracts, streams: Option<usize>) -> u64 {
    let streams = streams.unwrap_or(MOST_STREAMS);
    let largest = |contract: &Contract| {
        // Fewer streams may take another layout, so each power of two is tried.
        let counts = (0..=streams.max(1).ilog2()).map(|bit| 1 << bit).chain([streams]);
        let shapes = counts.filter_map(|streams| contract.shape_for(streams, 1).ok());
        shapes.map(|shape| reply(contract, shape)).max()
    };
    let plans = contracts.all().iter().filter(|contract| contract.schedule.is_stream());
    plans.filter_map(largest).max().unwrap_or(JSON_BYTES)
}

/// The most bytes of the reply to a request that someone else has made.
pub fn reply_to(contracts: &Contracts, request: &[u8]) -> u64 {
    // The server refuses what is no request of the plan, and a refusal is short.
    let limit = wire::Request::from_bytes(request).ok().and_then(|request| {
        let contract = contracts.get(request.header.schedule).ok()?;
        request.check(&request.header, contract).ok()?;
        Some(reply(contract, request.shape))
    });
    limit.unwrap_or(JSON_BYTES)
}
