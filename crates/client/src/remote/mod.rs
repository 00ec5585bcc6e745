//! The client's end of the HTTP service.

mod cache;
mod classify;
mod fetch;
mod keys;
mod link;
mod options;
mod server;
mod stream;

pub use classify::Measured;
pub use options::{RemoteOptions, Trust};
pub use server::Remote;
pub use stream::RemoteStream;
