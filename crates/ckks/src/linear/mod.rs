//! Public linear maps of encrypted values that lie in coefficients, with no key but the secret one.
//!
//! A ciphertext is a *body* `b` and a *mask* `a`, whose message is `b + a s`. Each coefficient of the
//! message needs all of the mask, but only its own coefficient of the body. So a ciphertext that
//! carries a few values is [`Clipped`] to as many coefficients of the body, and each of those is
//! rounded to a binary fraction of the modulus. Both steps are public, and so cost no security.
//!
//! | step | by |
//! | --- | --- |
//! | values become a *row*: the bytes of a clipped ciphertext, in some [`Format`] | `encrypt_row` of either key |
//! | rows are weighed and added up | [`Clipped`] with a [`Filter`], or faster [`Sums`] with [`Scalars`] |
//! | the mask is rounded too, for the way back | [`Clipped::write_rounded`] |
//! | that is decrypted | [`crate::SecretKey::decrypt_rounded`] |

mod clipped;
mod encrypt;
mod format;
mod mask;
mod rounded;
mod sums;
mod unmask;

pub use clipped::{Clipped, Filter};
pub use format::Format;
pub use mask::FreshMask;
pub use rounded::{HIDDEN_BITS, MAX_ROUNDED_BITS, rounded_size};
pub use sums::{Scalars, Sums};
