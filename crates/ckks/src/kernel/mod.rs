//! The loops over limbs, in which nearly all time is spent.
//!
//! Each is written once for any vector type: in `float` on four doubles, and in `integer` with
//! Montgomery's products. `digits` needs no modulus. `dispatch` picks the types that this processor has.
//!
//! Tests hold each kernel that the processor runs to the others and, where OpenFHE is built, to its
//! products, sums, rescales, transforms and key switches.

mod digits;
mod dispatch;
mod float;
mod integer;
mod operands;

pub(crate) use digits::{DIGIT_BITS, ROWS, WORD_BYTES, Words};
pub use dispatch::Kernel;
pub(crate) use float::{Panel, Product, Twiddles, WIDTH};
pub(crate) use operands::{MAX_DEGREE, MAX_INPUTS, MAX_TERMS, Monomials, SCALAR};
