//! The counts that a request states of itself.

use serde::Serialize;

/// How the examples of a request lie in ciphertexts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Shape {
    /// The examples in all batches.
    pub examples: usize,
    /// The features of one example that share a ciphertext.
    pub lanes: usize,
    /// The steps of every example; shorter ones start with zero steps.
    pub steps: usize,
    /// On the packed schedule, the steps or pairs of steps in each lane. On the lifted one, the
    /// outputs that share a product. It is 1 on any other.
    pub span: usize,
}

impl Shape {
    /// The values of one example in a ciphertext. To a backend, each of them is a lane.
    pub fn rows(self) -> usize {
        self.lanes * self.span
    }

    /// The runs of `span` steps that hold an input.
    pub(crate) fn runs(self) -> usize {
        self.steps.div_ceil(self.span)
    }
}
