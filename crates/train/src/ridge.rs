//! A ridge readout, scaled so that the softmax of its scores is a calibrated confidence.

use burn::tensor::{DType, Device, Tensor, TensorData};
use hssm_core::model::Affine;
use rayon::prelude::*;

use crate::calibration::calibrate;
use crate::{Progress, Result};

const PENALTY: f64 = 10.0;
/// One training example in this many is held out while the scale is chosen.
const HELD_OUT: usize = 10;

type Features<'a> = dyn Fn(usize) -> Result<Vec<f64>> + Sync + 'a;

/// Regresses ±1 for each class (or the second of two) on `features(example)`, never held all at once.
pub(crate) fn fit(
    features: &Features,
    dimension: usize,
    classes: &[usize],
    outputs: usize,
    progress: &Progress,
) -> Result<Affine> {
    let bar = progress.bar("fitting the readout", classes.len());
    let row = |example: usize| {
        let is_right = |output| classes[example] == if outputs == 1 { 1 } else { output };
        let targets = (0..outputs).map(|output| if is_right(output) { 1.0 } else { -1.0 });
        bar.inc(1);
        Ok(features(example)?.into_iter().chain([1.0]).chain(targets).collect())
    };
    let (held, kept): (Vec<usize>, Vec<usize>) =
        (0..classes.len()).partition(|example| example % HELD_OUT == HELD_OUT - 1);
    let mut normal =
        Normal { dimension, outputs, sums: vec![0.0; (dimension + 1 + outputs).pow(2)] };
    normal.add(&row, &kept)?;
    let trial = normal.solve(1.0)?;
    let scores =
        held.par_iter().map(|&example| Ok((trial.apply(&features(example)?), classes[example])));
    let scale = calibrate(&scores.collect::<Result<Vec<_>>>()?);
    normal.add(&row, &held)?;
    normal.solve(scale)
}

/// The products of all pairs of columns of `[features, 1, targets]`.
struct Normal {
    dimension: usize,
    outputs: usize,
    sums: Vec<f64>,
}

impl Normal {
    fn add(&mut self, row: &Features, examples: &[usize]) -> Result<()> {
        for examples in examples.chunks(2048) {
            let rows =
                examples.par_iter().map(|&example| row(example)).collect::<Result<Vec<_>>>()?;
            let data = TensorData::new(rows.concat(), [rows.len(), rows[0].len()]);
            // Tracks are nearly collinear, so 32 bits would lose the penalty in rounding.
            let rows = Tensor::<2>::from_data(data, (&Device::flex(), DType::F64));
            let products = rows.clone().transpose().matmul(rows).into_data();
            self.sums.iter_mut().zip(products.iter::<f64>()).for_each(|(sum, term)| *sum += term);
        }
        Ok(())
    }

    /// Solves by Cholesky's method, with no penalty on the bias.
    fn solve(&self, scale: f64) -> Result<Affine> {
        let size = self.dimension + 1;
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        // Factoring the targets' rows as well is the forward substitution.
        let mut lower: Vec<Vec<f64>> = Vec::new();
        for (at, sums) in self.sums.chunks(size + self.outputs).enumerate() {
            let mut row = Vec::with_capacity(size);
            for (above, sum) in lower.iter().take(size).zip(sums) {
                row.push((sum - dot(&row, above)) / above[row.len()]);
            }
            if at < size {
                let penalty = if at < self.dimension { PENALTY } else { 0.0 };
                row.push((sums[at] + penalty - dot(&row, &row)).sqrt());
            }
            lower.push(row);
        }
        let (mut weights, mut biases) = (Vec::new(), Vec::new());
        for mut solution in lower.split_off(size) {
            for (at, row) in lower.iter().enumerate().rev() {
                let value = solution[at] / row[at];
                solution.iter_mut().zip(row).for_each(|(rest, factor)| *rest -= factor * value);
                solution[at] = value * scale;
            }
            biases.extend(solution.pop());
            weights.extend(solution);
        }
        Ok(Affine::dense(weights, biases)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_solution_zeroes_the_gradient_of_the_ridge_loss() {
        let x = |at: usize| vec![(at as f64).sin() + 2.0, (at as f64 * 0.7).cos(), (at % 3) as f64];
        let y = |at: usize| [(at % 2) as f64, (at % 5) as f64];
        let mut normal = Normal { dimension: 3, outputs: 2, sums: vec![0.0; 36] };
        let row = |at| Ok([&x(at)[..], &[1.0], &y(at)].concat());
        normal.add(&row, &Vec::from_iter(0..50)).unwrap();
        let map = normal.solve(1.0).unwrap();
        for output in 0..2 {
            let error = |at: usize| map.apply(&x(at))[output] - y(at)[output];
            assert!((0..50).map(error).sum::<f64>().abs() < 1e-9);
            for feature in 0..3 {
                let unit: Vec<f64> = (0..3).map(|at| f64::from(at == feature)).collect();
                let weight = map.apply(&unit)[output] - map.apply(&[0.0; 3])[output];
                let slope: f64 = (0..50).map(|at| error(at) * x(at)[feature]).sum();
                assert!((slope + PENALTY * weight).abs() < 1e-9);
            }
        }
    }
}
