//! The client's end of the HTTP service.

mod classify;
mod link;
mod server;
mod stream;

pub use classify::Measured;
pub use server::Remote;
pub use stream::RemoteStream;
