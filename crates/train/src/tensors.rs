//! Between plain vectors and burn's tensors.

use burn::module::Param;
use burn::tensor::{Device, Tensor, TensorData};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::rng::Rng;

/// A matrix from its rows, outside any gradient graph.
pub(crate) fn matrix(values: Vec<f32>, rows: usize, columns: usize) -> Tensor<2> {
    Tensor::from_data(TensorData::new(values, [rows, columns]), &Device::flex())
}

/// A matrix that can be combined with `other`, with or without gradients.
pub(crate) fn matrix_like(other: &Tensor<2>, values: Vec<f32>, rows: usize) -> Tensor<2> {
    let columns = values.len() / rows;
    Tensor::from_data(TensorData::new(values, [rows, columns]), &other.device())
}

/// A matrix to be trained.
pub(crate) fn param(values: Vec<f32>, rows: usize) -> Param<Tensor<2>> {
    let columns = values.len() / rows;
    Param::from_tensor(matrix(values, rows, columns).autodiff())
}

/// All values, row after row.
pub(crate) fn values<const D: usize>(tensor: Tensor<D>) -> Vec<f32> {
    tensor.into_data().iter().collect()
}

/// Independent Gaussians.
pub(crate) fn gaussians(count: usize, deviation: f32, rng: &mut Rng) -> Vec<f32> {
    (0..count).map(|_| deviation * rng.sample::<f32, _>(StandardNormal)).collect()
}

/// `sum += weight * row`.
pub(crate) fn add_scaled(sum: &mut [f32], weight: f32, row: &[f32]) {
    sum.iter_mut().zip(row).for_each(|(sum, value)| *sum += weight * value);
}
