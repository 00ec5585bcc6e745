//! The `infer` command.

mod backends;
mod classify;
mod complete;
mod exchange;
mod main;
mod options;
mod output;
mod plan;
mod print;
mod roles;
mod serve;
mod source;
mod stream;
mod streams;

pub use main::main;
pub use source::Source;
