//! Trainable affine maps and their polynomials. Each also carries bounds forward, as the planner does.

use burn::module::{Module, Param};
use burn::tensor::Tensor;
use hssm_core::model::{Affine, Path as CorePath, Quadratic};

use crate::Result;
use crate::tensors::{param, values};

/// `y = xW + b` on the rows of `x`.
#[derive(Module, Debug)]
pub(super) struct Map {
    /// Inputs by outputs, or one row for a diagonal.
    weight: Param<Tensor<2>>,
    bias: Param<Tensor<2>>,
    diagonal: bool,
}

impl Map {
    pub fn dense(
        inputs: usize,
        outputs: usize,
        mut weight: impl FnMut(usize, usize) -> f32,
    ) -> Self {
        let weights = (0..inputs * outputs).map(|at| weight(at / outputs, at % outputs)).collect();
        let bias = param(vec![0.0; outputs], 1);
        Self { weight: param(weights, inputs), bias, diagonal: false }
    }

    /// Starts as `y[i] = scales[i] · x[i]`; a dense one reads `x[i + shift]`.
    pub fn scaling(scales: Vec<f32>, shift: usize, dense: bool) -> Self {
        let width = scales.len();
        if dense {
            let weight = |from, to| if from == (to + shift) % width { scales[to] } else { 0.0 };
            return Self::dense(width, width, weight);
        }
        Self { weight: param(scales, 1), bias: param(vec![0.0; width], 1), diagonal: true }
    }

    pub fn with_bias(self, bias: Vec<f32>) -> Self {
        Self { bias: param(bias, 1), ..self }
    }

    /// The same map after a factor on each input, given as a column. For a forward pass or an
    /// export: gradients still reach this map's own weights.
    pub fn after(&self, factors: Tensor<2>) -> Linear {
        Linear { weight: self.weight.val() * factors, ..self.linear() }
    }

    pub fn linear(&self) -> Linear {
        Linear { weight: self.weight.val(), bias: self.bias.val(), diagonal: self.diagonal }
    }
}

/// The current value of a [`Map`].
pub(super) struct Linear {
    weight: Tensor<2>,
    pub bias: Tensor<2>,
    diagonal: bool,
}

impl Linear {
    pub fn forward(&self, x: Tensor<2>) -> Tensor<2> {
        self.times(x, self.weight.clone()) + self.bias.clone()
    }

    pub fn bound(&self, x: Tensor<2>) -> Tensor<2> {
        self.times(x, self.weight.clone().abs()) + self.bias.clone().abs()
    }

    pub fn export(&self) -> Result<Affine> {
        let widen = |tensor| values(tensor).into_iter().map(f64::from).collect();
        let (weight, bias) = (widen(self.weight.clone().transpose()), widen(self.bias.clone()));
        Ok(if self.diagonal {
            Affine::diagonal(weight, bias)
        } else {
            Affine::dense(weight, bias)
        }?)
    }

    fn times(&self, x: Tensor<2>, weight: Tensor<2>) -> Tensor<2> {
        if self.diagonal { x * weight } else { x.matmul(weight) }
    }
}

/// A fixed polynomial of a trained map.
#[derive(Module, Debug)]
pub(super) struct Path {
    map: Map,
    #[module(skip)]
    polynomial: Quadratic,
}

impl Path {
    pub fn new(map: Map, polynomial: Quadratic) -> Self {
        Self { map, polynomial }
    }

    pub fn forward(&self, z: Tensor<2>) -> Tensor<2> {
        evaluate(self.polynomial, self.map.linear().forward(z))
    }

    pub fn bound(&self, z: Tensor<2>) -> Tensor<2> {
        evaluate(self.polynomial.map(f64::abs), self.map.linear().bound(z))
    }

    pub fn export(&self) -> Result<CorePath> {
        Ok(CorePath::new(self.map.linear().export()?, self.polynomial))
    }
}

/// `c[0] + c[1] r + c[2] r²`.
pub(super) fn evaluate<const D: usize>([c0, c1, c2]: Quadratic, r: Tensor<D>) -> Tensor<D> {
    if c2 == 0.0 { r * c1 + c0 } else { (r.clone() * c2 + c1) * r + c0 }
}
