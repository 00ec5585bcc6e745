//! Muon for the dense maps and Adam for the rest, with moments that a checkpoint can hold.

use burn::tensor::Tensor;

use crate::matrix::{Matrix, Weights};
use crate::shape::{DECAYS, POSITIONS, TABLE};

const MOMENTUM: f32 = 0.9;
/// The most rows that Muon treats together.
const BLOCK: usize = 128;

/// Applies one step to a matrix. `rate` is the schedule's factor, and `step` counts from 1.
pub(super) fn update(
    name: &str,
    matrix: &mut Matrix,
    gradient: Matrix,
    moments: &mut Weights,
    rate: f32,
    step: usize,
) {
    let names = ["mean", "square"].map(|moment| format!("{name}.{moment}"));
    let [mut mean, mut square] = names
        .each_ref()
        .map(|name| moments.remove(name).unwrap_or_else(|| Matrix::zeros(matrix.dims())));
    // The step size, the weight decay, and whether Muon applies.
    let (size, decay, is_dense) = match name {
        TABLE => (0.04, 0.1, false),
        POSITIONS => (0.03, 0.0, false),
        "head.readout.weight" => (0.01, 0.1, false),
        DECAYS => (0.002, 0.0, false),
        // The basis magnifies any gap between a write and its token.
        _ if name.starts_with("mixer.gate") || name.starts_with("mixer.write") => {
            (0.0005, 0.0, false)
        }
        _ if name.ends_with(".weight") => (0.01, 0.1, true),
        _ => (0.01, 0.0, false),
    };
    let direction = if is_dense {
        muon(gradient, &mut mean)
    } else {
        adam(gradient, &mut mean, &mut square, step)
    };
    let (size, keep) = (rate * size, 1.0 - rate * size * decay);
    let values = matrix.values.iter_mut().zip(direction.values);
    values.for_each(|(value, direction)| *value = keep * *value - size * direction);
    moments.extend(names.into_iter().zip([mean, square]));
}

fn adam(mut gradient: Matrix, mean: &mut Matrix, square: &mut Matrix, step: usize) -> Matrix {
    let (first, second) = (MOMENTUM, 0.99_f32);
    let unbias = (1.0 - second.powf(step as f32)).sqrt() / (1.0 - first.powf(step as f32));
    let moments = mean.values.iter_mut().zip(&mut square.values);
    for (value, (mean, square)) in gradient.values.iter_mut().zip(moments) {
        *mean = first * *mean + (1.0 - first) * *value;
        *square = second * *square + (1.0 - second) * *value * *value;
        *value = unbias * *mean / (square.sqrt() + 1e-9);
    }
    gradient
}

/// Nesterov momentum, made nearly orthogonal in blocks of rows, since a whole matrix costs too much.
fn muon(mut gradient: Matrix, mean: &mut Matrix) -> Matrix {
    for (value, mean) in gradient.values.iter_mut().zip(&mut mean.values) {
        *mean = MOMENTUM * *mean + *value;
        *value += MOMENTUM * *mean;
    }
    let rows = gradient.dims()[0];
    let block = rows.div_ceil(rows.div_ceil(BLOCK));
    let blocks = gradient.into_tensor().split(block, 0);
    Tensor::cat(blocks.into_iter().map(orthogonalised).collect(), 0).into()
}

/// Moves every singular value to near 1, by Muon's quintic Newton-Schulz iteration.
fn orthogonalised(x: Tensor<2>) -> Tensor<2> {
    let norm = (x.clone() * x.clone()).sum().into_scalar::<f32>().sqrt();
    (0..4).fold(x / (norm + 1e-12), |x, _| {
        let gram = x.clone().matmul(x.clone().transpose());
        let factor = gram.clone().matmul(gram.clone()) * 2.0315 - gram * 4.775;
        factor.matmul(x.clone()) + x * 3.4445
    })
}
