//! Exact modular arithmetic on four doubles.
//!
//! A residue is a signed integer below 2^53. Bounds are in units of the prime, which is below 2^50.
//! Everything is inlined, so that it takes the instructions of the function that dispatches to it.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod batch;
mod dot;
mod field;
#[cfg(target_arch = "aarch64")]
mod neon;
mod panel;
mod polynomials;
mod portable;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
mod simd128;
mod transform;
mod vector;

#[cfg(target_arch = "x86_64")]
pub(super) use avx2::Avx2;
pub(super) use dot::dot;
#[cfg(target_arch = "aarch64")]
pub(super) use neon::Neon;
pub(crate) use panel::{Panel, Product};
pub(super) use polynomials::polynomials;
pub(super) use portable::Portable;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
pub(super) use simd128::Simd128;
pub(crate) use transform::Twiddles;
pub(crate) use vector::WIDTH;
