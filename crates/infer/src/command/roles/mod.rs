//! `keygen`, `encrypt`, `eval` and `decrypt`, each of which can run on its own machine.

mod client;
mod decrypt;
mod encrypt;
mod eval;
mod keygen;

pub(super) use decrypt::Decrypt;
pub(super) use encrypt::Encrypt;
pub(super) use eval::Eval;
pub(super) use keygen::Keygen;
