//! The rules by which a client deals with a server that it doesn't trust, apart from any transport.
//! `Remote` and the WebAssembly client both follow them.

pub mod limits;
mod offer;
mod round;

pub use offer::{Offer, check_own};
pub use round::{Masks, answers, request, retires};
