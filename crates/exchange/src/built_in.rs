//! The files of the sentiment model that ships with these crates.

/// The content of its `model.safetensors`.
pub static WEIGHTS: &[u8] = include_bytes!("../model/model.safetensors");

/// A file of its `client` folder, if there is one by this name.
pub fn client_file(name: &str) -> Option<&'static [u8]> {
    Some(match name {
        "plan.json" => include_bytes!("../model/client/plan.json"),
        "encoder.json" => include_bytes!("../model/client/encoder.json"),
        "table.safetensors" => include_bytes!("../model/client/table.safetensors"),
        "tokenizer.json" => include_bytes!("../model/client/tokenizer.json"),
        _ => return None,
    })
}
