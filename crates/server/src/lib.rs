//! The server of encrypted inference. Nothing in this crate can name a secret key.
//!
//! A [`Server`] holds a model's [`Package`] on a backend, and opens a [`Session`] on each client's
//! [`EvalKey`]. A session answers a [`Request`] with a [`Reply`], or holds a [`Stream`] of any length
//! in constant state. All that comes in and goes out is bytes; the `http` module serves them.
//!
//! ```
//! use hssm_server::{Engine, Package, Server};
//!
//! let server = Server::new(Package::built_in()?, &Engine::default())?;
//! let refusal = server.session(&b"no key".to_vec().into()).unwrap_err();
//! assert_eq!(refusal.to_string(), "expected an evaluation key, found no HSSM object");
//! # Ok::<(), hssm_server::Error>(())
//! ```

mod cache;
mod engine;
#[cfg(feature = "http")]
pub mod http;
mod package;
mod server;
mod stream;

#[doc(hidden)]
pub use engine::{Availability, DeviceFacts, Trial};
pub use engine::{BackendName, Engine};
pub use hssm_exchange::{Error, EvalKey, Reply, Request, Result, StreamState};
pub use package::Package;
pub use server::{Server, Session};
pub use stream::Stream;
