//! Montgomery's products, on one 64-bit word or on eight.

#[cfg(target_arch = "x86_64")]
mod ifma;
mod passes;
mod portable;

#[cfg(target_arch = "x86_64")]
pub(super) use ifma::Ifma;
pub(super) use passes::{dot, polynomials};
