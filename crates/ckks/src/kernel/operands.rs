//! What the loops of all kernels take.

/// The words in which a scalar weight is repeated, so that it loads like any other.
pub(crate) const SCALAR: usize = 16;
/// More products than this could overflow a sum.
pub(crate) const MAX_TERMS: usize = 512;
/// The highest power in a fused polynomial.
pub(crate) const MAX_DEGREE: usize = 4;
/// The most inputs of fused polynomials.
pub(crate) const MAX_INPUTS: usize = MAX_TERMS / MAX_DEGREE;

/// One limb of a fresh ciphertext, and of the weight of each of its powers from the first.
/// For the integer kernels, the weight of power `k` has been multiplied by `R^(k-1)`.
pub(crate) struct Monomials<'a> {
    pub parts: [&'a [u64]; 2],
    pub weights: Vec<&'a [u64]>,
}
