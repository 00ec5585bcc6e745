//! Client and server in one process.
//!
//! A classifier's query goes through these files in order:
//!
//! | file | does |
//! | --- | --- |
//! | `classifier.rs` | picks the schedule, and afterwards turns scores into labels |
//! | `dispatch.rs` | compiles the circuit for the inputs' shape, and makes keys on the chosen backend |
//! | `runner.rs` | encodes the weights, and has `hssm_core`'s evaluator encrypt, evaluate and decrypt |
//!
//! That path never holds a whole request. A lifted plan, a GPU, a stream and a language model instead
//! exchange whole requests with a [`crate::Server`], in `encrypted.rs`.

mod classifier;
mod completion;
mod dispatch;
mod encrypted;
mod groups;
mod paper;
mod roles;
mod runner;
mod stream;
mod unencrypted;

pub(crate) use classifier::Local;
pub use classifier::classify_locally;
pub(crate) use completion::LocalText;
pub(crate) use stream::LocalStream;
