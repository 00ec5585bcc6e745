//! Public linear maps.

use crate::{Error, Result};

/// A public map `y = Wx + b`.
#[derive(Clone, Debug, PartialEq)]
pub struct Affine {
    inputs: usize,
    /// Row after row, or only the diagonal.
    weight: Vec<f64>,
    bias: Vec<f64>,
    diagonal: bool,
}

impl Affine {
    /// A full matrix with one row for each bias, given row after row.
    pub fn dense(weight: Vec<f64>, bias: Vec<f64>) -> Result<Self> {
        if weight.is_empty() || !weight.len().is_multiple_of(bias.len()) {
            return Err(Error::Model(format!(
                "{} weights don't make {} rows",
                weight.len(),
                bias.len()
            )));
        }
        Ok(Self { inputs: weight.len() / bias.len(), weight, bias, diagonal: false })
    }

    /// A map that scales and shifts each feature alone.
    pub fn diagonal(weight: Vec<f64>, bias: Vec<f64>) -> Result<Self> {
        if weight.is_empty() || weight.len() != bias.len() {
            return Err(Error::Model(format!(
                "{} diagonal weights have {} biases",
                weight.len(),
                bias.len()
            )));
        }
        Ok(Self { inputs: weight.len(), weight, bias, diagonal: true })
    }

    /// The map that changes nothing.
    pub fn identity(width: usize) -> Self {
        Self { inputs: width, weight: vec![1.0; width], bias: vec![0.0; width], diagonal: true }
    }

    /// The width that it takes.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The width that it gives.
    pub fn outputs(&self) -> usize {
        self.bias.len()
    }

    /// Computes `Wx + b`.
    pub fn apply(&self, x: &[f64]) -> Vec<f64> {
        let product = |row: usize| match self.diagonal {
            true => self.weight[row] * x[row],
            false => {
                inner_product(&self.weight[row * self.inputs..][..self.inputs], &x[..self.inputs])
            }
        };
        (0..self.outputs()).map(|row| product(row) + self.bias[row]).collect()
    }

    pub(crate) fn is_diagonal(&self) -> bool {
        self.diagonal
    }

    /// Row after row, or only the diagonal.
    #[doc(hidden)]
    pub fn weights(&self) -> &[f64] {
        &self.weight
    }

    /// One for each row.
    #[doc(hidden)]
    pub fn bias(&self) -> &[f64] {
        &self.bias
    }

    /// The weight in a row and column; zero past the last row.
    pub(crate) fn weight(&self, row: usize, column: usize) -> f64 {
        let at = if self.diagonal {
            (row == column).then_some(row)
        } else {
            Some(row * self.inputs + column)
        };
        at.and_then(|at| self.weight.get(at)).copied().unwrap_or(0.0)
    }

    pub(crate) fn dense_row(&self, row: usize) -> Vec<f64> {
        (0..self.inputs).map(|column| self.weight(row, column)).collect()
    }

    /// `self(first(x))`.
    pub(crate) fn after(&self, first: &Self) -> Self {
        let diagonal = self.diagonal && first.diagonal;
        let columns = if diagonal { 0 } else { first.inputs };
        let mut weight = vec![0.0; self.outputs() * columns.max(1)];
        for row in 0..self.outputs() {
            for (middle, outer) in self.row(row) {
                first
                    .row(middle)
                    .for_each(|(column, inner)| weight[row * columns + column] += outer * inner);
            }
        }
        Self { inputs: first.inputs, weight, bias: self.apply(&first.bias), diagonal }
    }

    /// `factor · self(x) + shift`.
    pub(crate) fn scaled(&self, factor: f64, shift: f64) -> Self {
        let weight = self.weight.iter().map(|weight| weight * factor).collect();
        Self { weight, bias: self.bias.iter().map(|bias| bias * factor + shift).collect(), ..*self }
    }

    /// `self(x) + shifts`.
    pub(crate) fn shifted(&self, shifts: &[f64]) -> Self {
        let mut shifted = self.clone();
        shifted.bias.iter_mut().zip(shifts).for_each(|(bias, shift)| *bias += shift);
        shifted
    }

    /// Its rows and then those of `lower`, each padded with zeros to `rows`.
    pub(crate) fn above(&self, lower: &Self, rows: usize) -> Self {
        let (mut weight, mut bias) = (Vec::new(), Vec::new());
        for map in [self, lower] {
            weight.extend((0..rows).flat_map(|row| map.dense_row(row)));
            bias.extend((0..rows).map(|row| map.bias.get(row).copied().unwrap_or(0.0)));
        }
        Self { inputs: self.inputs, weight, bias, diagonal: false }
    }

    pub(crate) fn unbiased(&self) -> Self {
        Self { bias: vec![0.0; self.outputs()], ..self.clone() }
    }

    /// The stored weights of a row, each with its column.
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let (first, weights) = if self.diagonal {
            (row, &self.weight[row..=row])
        } else {
            (0, &self.weight[row * self.inputs..][..self.inputs])
        };
        (first..).zip(weights.iter().copied())
    }
}

/// In several running sums, which a processor advances at once.
pub(crate) fn inner_product(a: &[f64], b: &[f64]) -> f64 {
    const SUMS: usize = 8;
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<SUMS>(), b.as_chunks::<SUMS>());
    let mut sums = [0.0; SUMS];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|at| sums[at] + a[at] * b[at]);
    }
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}
