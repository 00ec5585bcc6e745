//! The client's end of the HTTP service.

mod cache;
mod classify;
mod fetch;
mod language;
mod link;
mod options;
mod peer;
mod server;
mod stream;

pub use classify::Measured;
pub use language::{RemoteLanguage, RemoteText};
pub use options::{RemoteOptions, Trust};
pub use server::Remote;
pub use stream::RemoteStream;
