//! The loops over limbs, in which nearly all time is spent.
//!
//! Each is written once for any vector type: in `float` on four doubles, and in `integer` with
//! Montgomery's products. `dispatch` picks the types that this processor has.

mod dispatch;
mod float;
mod integer;
mod operands;

pub use dispatch::Kernel;
pub(crate) use float::{Panel, Product, Twiddles, WIDTH};
pub(crate) use operands::{MAX_DEGREE, MAX_INPUTS, MAX_TERMS, Monomials, SCALAR};
