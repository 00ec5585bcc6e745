//! Maps and vectors as named tensors of finite 32-bit floats.

use std::collections::BTreeMap;

use safetensors::Dtype;
use safetensors::tensor::TensorView;

use super::affine::Affine;
use crate::{Error, Result};

/// Each tensor's shape and little-endian bytes, by name.
#[derive(Default)]
pub(crate) struct Writer(pub(super) BTreeMap<String, (Vec<usize>, Vec<u8>)>);

impl Writer {
    pub(super) fn tensor(&mut self, name: &str, shape: Vec<usize>, values: &[f64]) {
        self.0.insert(
            name.into(),
            (shape, values.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect()),
        );
    }

    pub(super) fn vector(&mut self, name: &str, values: &[f64]) {
        self.tensor(name, vec![values.len()], values);
    }

    pub(super) fn affine(&mut self, name: &str, map: &Affine) {
        let shape =
            if map.is_diagonal() { vec![map.outputs()] } else { vec![map.outputs(), map.inputs()] };
        self.tensor(&format!("{name}.weight"), shape, map.weights());
        self.vector(&format!("{name}.bias"), map.bias());
    }
}

/// The tensors not read so far.
pub(crate) struct Reader<'a>(pub(super) BTreeMap<&'a str, TensorView<'a>>);

impl Reader<'_> {
    pub(super) fn has(&self, prefix: &str) -> bool {
        self.0.keys().any(|name| name.starts_with(prefix))
    }

    pub(super) fn affine(&mut self, name: &str) -> Result<Affine> {
        let (shape, weight) = self.tensor(&format!("{name}.weight"))?;
        let bias = self.vector(&format!("{name}.bias"))?;
        match shape[..] {
            [rows] if rows == bias.len() => Affine::diagonal(weight, bias),
            [rows, _] if rows == bias.len() => Affine::dense(weight, bias),
            _ => Err(Error::Model(format!(
                "{name}.weight has the shape {shape:?}, beside {} biases",
                bias.len()
            ))),
        }
    }

    pub(super) fn array<const N: usize>(&mut self, name: &str) -> Result<[f64; N]> {
        let wrong =
            |values: Vec<f64>| Error::Model(format!("{name} has {} values, not {N}", values.len()));
        self.vector(name)?.try_into().map_err(wrong)
    }

    pub(super) fn vector(&mut self, name: &str) -> Result<Vec<f64>> {
        match self.tensor(name)? {
            (shape, values) if shape.len() <= 1 => Ok(values),
            (shape, _) => {
                Err(Error::Model(format!("{name} has the shape {shape:?}, and should be a vector")))
            }
        }
    }

    pub(super) fn tensor(&mut self, name: &str) -> Result<(Vec<usize>, Vec<f64>)> {
        let view = self
            .0
            .remove(name)
            .ok_or_else(|| Error::Model(format!("the tensor {name} is missing")))?;
        if view.dtype() != Dtype::F32 {
            return Err(Error::Model(format!(
                "{name} has the type {:?}; save it as F32",
                view.dtype()
            )));
        }
        let values: Vec<f64> = view
            .data()
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| f32::from_le_bytes(bytes).into())
            .collect();
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(Error::Model(format!("{name} holds {} at index {at}", values[at]))),
            None => Ok((view.shape().to_vec(), values)),
        }
    }
}
