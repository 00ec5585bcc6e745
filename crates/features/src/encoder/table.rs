//! The rows that an encoder sums, and their tensor.

use half::f16;
use safetensors::Dtype;
use safetensors::tensor::TensorView;

use super::check::{check_table, check_width, require};
use super::lookup::Term;
use super::storage::{TABLE, halves};
use crate::Result;

/// A byte counts in steps of this size. Coarse steps cost no accuracy, and compress well.
const BYTE_STEP: f32 = 1.0 / 32.0;

/// Rows of `width` values.
#[derive(Clone, Debug)]
pub(super) struct Table {
    pub width: usize,
    values: Values,
}

#[derive(Clone, Debug)]
enum Values {
    Halves(Vec<f16>),
    Bytes(Vec<i8>),
    /// Row `i` is 1 in feature `i`, so nothing is stored.
    Identity,
}

impl Table {
    /// Rounds to 16-bit floats.
    pub fn fine(width: usize, values: &[f32]) -> Self {
        Self { width, values: Values::Halves(values.iter().map(|&v| f16::from_f32(v)).collect()) }
    }

    /// Clips to [-1, 1], and rounds to a byte.
    pub fn coarse(width: usize, values: &[f32]) -> Self {
        let byte = |value: &f32| (value.clamp(-1.0, 1.0) / BYTE_STEP).round() as i8;
        Self { width, values: Values::Bytes(values.iter().map(byte).collect()) }
    }

    pub fn identity(width: usize) -> Self {
        Self { width, values: Values::Identity }
    }

    /// Adds a term to the features of its step.
    pub fn add(&self, term: &Term, step: &mut [f32]) {
        let (row, weight) = (term.row as usize, term.weight);
        let range = row * self.width..(row + 1) * self.width;
        match &self.values {
            Values::Halves(values) => {
                step.iter_mut()
                    .zip(&values[range])
                    .for_each(|(sum, v)| *sum += weight * v.to_f32());
            }
            Values::Bytes(values) => {
                let unit = weight * BYTE_STEP;
                step.iter_mut()
                    .zip(&values[range])
                    .for_each(|(sum, &v)| *sum += unit * f32::from(v));
            }
            Values::Identity => step[row] += weight,
        }
    }

    pub fn check(&self, rows: usize) -> Result<()> {
        let width = self.width;
        check_width(width)?;
        match &self.values {
            Values::Halves(values) => check_table(values, rows, width),
            Values::Bytes(values) => require(values.len() == rows * width, || {
                format!("its table has {} values, not {rows} rows of {width}", values.len())
            }),
            Values::Identity => Ok(()),
        }
    }

    /// Whether release 0.1.0 knows this kind.
    pub fn is_fine(&self) -> bool {
        matches!(self.values, Values::Halves(_))
    }

    /// The type and bytes of its tensor, unless it needs none.
    pub fn tensor(&self) -> Option<(Dtype, Vec<u8>)> {
        match &self.values {
            Values::Halves(values) => {
                Some((Dtype::F16, values.iter().flat_map(|value| value.to_le_bytes()).collect()))
            }
            Values::Bytes(values) => {
                Some((Dtype::I8, values.iter().map(|value| value.cast_unsigned()).collect()))
            }
            Values::Identity => None,
        }
    }

    pub fn from_tensor(rows: &TensorView) -> Result<Self> {
        let is_known = matches!(rows.dtype(), Dtype::F16 | Dtype::I8) && rows.shape().len() == 2;
        require(is_known, || format!("rows in {TABLE} should be F16 or I8 with 2 dimensions"))?;
        let values = match rows.dtype() {
            Dtype::F16 => Values::Halves(halves(rows)),
            _ => Values::Bytes(rows.data().iter().map(|byte| byte.cast_signed()).collect()),
        };
        Ok(Self { width: rows.shape()[1], values })
    }
}
