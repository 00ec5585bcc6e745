//! `hssm._native`: the Rust crates, as the Python package in `python/hssm` calls them.
//!
//! Nothing here decides anything. It converts values, releases the GIL, and names errors.
//! `python/hssm/_native.pyi` declares the same items.

mod answers;
mod client;
mod errors;
mod inputs;
mod language;
mod model;
mod remote;
mod server;
mod threads;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        answers::Answers,
        client::{Bundle, Client, Producer},
        inputs::Inputs,
        language::{Completion, LanguageClient, Vocabulary, sample},
        model::Model,
        remote::{Remote, RemoteStream},
        server::{Server, Session, Stream, key_set_of_key, key_set_of_request},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
