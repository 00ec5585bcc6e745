//! What a lifted plan adds to a contract.

use hssm_ckks::Parameters;
use hssm_ckks::linear::{Format, HIDDEN_BITS, MAX_ROUNDED_BITS, Scalars};
use serde::{Deserialize, Serialize};

/// The part of a contract that only the lifted schedules have.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lifting {
    /// A client sends the Chebyshev polynomials of each feature, from the first up to this one.
    pub degree: usize,
    /// The bytes to which it rounds each encrypted value.
    pub body_bytes: usize,
    /// How many outputs may share a product. The values then lie that many coefficients apart.
    pub span: usize,
    /// The bits of each coefficient of the reply to one example.
    pub reply_bits: u32,
    /// The scale of the factor with which a stream adds a step to its state; 1 for requests.
    pub write_scale: f64,
}

impl Lifting {
    /// That of `gate · write`, with both quadratic.
    pub(crate) const MAX_DEGREE: usize = 4;
    /// Other replies have so many more bits, since their size matters little.
    pub(crate) const FINER_BITS: u32 = 4;

    /// Whether one from elsewhere has sizes that a client can work with.
    pub(super) fn is_sound(&self, parameters: &Parameters, is_stream: bool) -> bool {
        let (most_bytes, most_span) = match is_stream {
            true => (Format::MAX_BODY_BYTES, 1),
            false => (Scalars::MAX_BODY_BYTES, parameters.ring()),
        };
        (1..=Self::MAX_DEGREE).contains(&self.degree)
            && (1..=most_bytes).contains(&self.body_bytes)
            && (1..=most_span).contains(&self.span)
            && (HIDDEN_BITS + 1..=MAX_ROUNDED_BITS - Self::FINER_BITS).contains(&self.reply_bits)
            && self.write_scale.is_finite()
            && self.write_scale >= 1.0
    }
}
