//! What a lookup gives: the rows that each step sums, and their weights.

/// Adds `weight` times a row of the table to a step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// The step, from 0.
    pub step: u32,
    /// The row, from 0.
    pub row: u32,
    /// The factor.
    pub weight: f32,
}

/// An example as a sparse linear map from the table to its steps.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Terms {
    /// The number of steps; one with no term is zero.
    pub steps: usize,
    /// In the order of the steps.
    pub terms: Vec<Term>,
}
