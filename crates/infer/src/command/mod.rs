//! The `infer` command. `main.rs` lists the subcommands, each of which has a file or a folder of its name.
//! `classify.rs` is the command with none, and `roles` has `keygen`, `encrypt`, `eval` and `decrypt`.

mod backends;
mod classify;
mod complete;
mod flags;
mod help;
mod main;
mod options;
mod outlet;
mod output;
mod overwrite;
mod plan;
mod print;
mod roles;
mod serve;
mod source;
mod stream;
mod streams;

pub use main::main;
pub use source::Source;
