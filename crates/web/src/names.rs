//! What goes into routes and headers, and its checks.

use hssm_client::Fingerprint;
use hssm_core::wire;
use hssm_exchange::routes;
use wasm_bindgen::prelude::*;

use crate::failure::Result;

/// What a server knows a key or a file by.
#[wasm_bindgen]
pub fn fingerprint(bytes: &[u8]) -> String {
    Fingerprint::of(bytes).to_string()
}

/// Whether the bytes begin as an evaluation key does.
#[wasm_bindgen(js_name = isEvalKey)]
pub fn is_eval_key(bytes: &[u8]) -> bool {
    wire::EvalKey::header(bytes).is_ok()
}

/// Whether they are a whole request.
#[wasm_bindgen(js_name = isRequest)]
pub fn is_request(bytes: &[u8]) -> bool {
    wire::Request::from_bytes(bytes).is_ok()
}

/// As [`routes::stream_id`].
#[wasm_bindgen(js_name = streamId)]
pub fn stream_id(owner: &str) -> Result<String> {
    Ok(routes::stream_id(owner.parse()?).to_string())
}

/// As [`routes::stream_name`].
#[wasm_bindgen(js_name = streamName)]
pub fn stream_name(id: &str) -> Result<String> {
    Ok(routes::stream_name(id.parse()?).to_string())
}

/// As [`routes::check_name`].
#[wasm_bindgen(js_name = checkName)]
pub fn check_name(name: &str) -> Result<()> {
    Ok(routes::check_name(name)?)
}

/// As [`routes::check_token`].
#[wasm_bindgen(js_name = checkToken)]
pub fn check_token(token: &str) -> Result<()> {
    Ok(routes::check_token(token)?)
}
