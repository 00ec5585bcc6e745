//! Client and server in one process.

mod classifier;
mod completion;
mod encrypted;
mod groups;
mod paper;
mod roles;
mod runner;
mod start;
mod stream;
mod unencrypted;

pub(crate) use classifier::Local;
pub use classifier::classify_locally;
pub(crate) use completion::LocalText;
pub(crate) use stream::LocalStream;
