//! Weights at rest, outside burn's graph.

use std::collections::BTreeMap;

use burn::tensor::{Device, Tensor, TensorData};
use hssm_core::model::Affine;

use crate::Result;

/// Matrices by name.
pub(crate) type Weights = BTreeMap<String, Matrix>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Matrix {
    pub columns: usize,
    /// Row after row.
    pub values: Vec<f32>,
}

impl Matrix {
    pub fn from_fn([rows, columns]: [usize; 2], mut at: impl FnMut(usize, usize) -> f32) -> Self {
        let values = (0..rows * columns).map(|index| at(index / columns, index % columns));
        Self { columns, values: values.collect() }
    }

    pub fn zeros([rows, columns]: [usize; 2]) -> Self {
        Self { columns, values: vec![0.0; rows * columns] }
    }

    pub fn dims(&self) -> [usize; 2] {
        [self.values.len() / self.columns, self.columns]
    }

    pub fn row(&self, row: usize) -> &[f32] {
        &self.values[row * self.columns..][..self.columns]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        &mut self.values[row * self.columns..][..self.columns]
    }

    /// The given rows, with zeros for each `None`.
    pub fn gather(&self, rows: impl ExactSizeIterator<Item = Option<usize>>) -> Self {
        let mut gathered = Self::zeros([rows.len(), self.columns]);
        for (place, row) in gathered.values.chunks_mut(self.columns).zip(rows) {
            row.into_iter().for_each(|row| place.copy_from_slice(self.row(row)));
        }
        gathered
    }

    pub fn add_to_row(&mut self, row: usize, factor: f32, terms: &[f32]) {
        self.row_mut(row).iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
    }

    pub fn into_tensor(self) -> Tensor<2> {
        let dims = self.dims();
        Tensor::from_data(TensorData::new(self.values, dims), &Device::flex())
    }

    pub fn tensor(&self) -> Tensor<2> {
        self.clone().into_tensor()
    }
}

impl From<Tensor<2>> for Matrix {
    fn from(tensor: Tensor<2>) -> Self {
        let [_, columns] = tensor.dims();
        let values = tensor.into_data().try_into_vec().expect("every tensor here holds f32");
        Self { columns, values }
    }
}

/// The dense map with this name.
pub(crate) fn affine(weights: &Weights, name: &str) -> Result<Affine> {
    let part = |part| widen(&weights[&format!("{name}.{part}")].values);
    Ok(Affine::dense(part("weight"), part("bias"))?)
}

pub(crate) fn widen(values: &[f32]) -> Vec<f64> {
    values.iter().copied().map(f64::from).collect()
}
