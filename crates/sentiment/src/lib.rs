//! The files of `builtin:sentiment`, a deep model whose labels are `negative` and `positive`.
//!
//! They take megabytes, so they are a crate of their own, which neither the client nor the server
//! depends on. A server gives both items to `Package::embedded`, and a client gives the files to
//! `Bundle::from_files`.
//!
//! ```
//! assert!(hssm_sentiment::client_file("plan.json").is_some());
//! assert!(hssm_sentiment::client_file("model.safetensors").is_none());
//! ```

#![no_std]

/// The content of its `model.safetensors`.
pub static WEIGHTS: &[u8] = include_bytes!("../model/model.safetensors");

// In statics, so that a program holds each file once, wherever `client_file` is inlined.
static CLIENT_FILES: [(&str, &[u8]); 4] = [
    ("plan.json", include_bytes!("../model/client/plan.json")),
    ("encoder.json", include_bytes!("../model/client/encoder.json")),
    ("table.safetensors", include_bytes!("../model/client/table.safetensors")),
    ("tokenizer.json", include_bytes!("../model/client/tokenizer.json")),
];

/// A file of its `client` folder, if there is one by this name.
pub fn client_file(name: &str) -> Option<&'static [u8]> {
    CLIENT_FILES.iter().find(|(own, _)| *own == name).map(|&(_, content)| content)
}
