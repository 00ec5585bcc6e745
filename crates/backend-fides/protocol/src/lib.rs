//! What the FIDESlib backend and its worker process say to each other.
//!
//! A process can hold only one OpenFHE, so this crate, which both sides link, holds none. The
//! worker's standard input is a socket. Each [`Command`] crosses it as a line of JSON and a run of
//! words, and the few that are answered get a run of words back. A worker that fails prints why and
//! exits: after a CUDA error nothing in it can be trusted.
//!
//! The messages change with the backend, so all but [`VERSION`] is hidden, and for those two sides alone.
//!
//! ```
//! assert!(hssm_fides_protocol::VERSION.starts_with(env!("CARGO_PKG_VERSION")));
//! ```

mod messages;
mod serve;

#[doc(hidden)]
pub use {
    messages::{Call, Command, Id, Setup, State, read_words, send},
    serve::{Failure, Library, serve},
};

/// A worker serves only a backend of the same version. The last number counts changes to the messages.
pub const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "+2");
