//! Ridge regression on many features, for several penalties at the price of one product.

use nalgebra::{DMatrix, DVector};

use crate::{Error, Result};

/// Examples that are turned into a matrix together.
const CHUNK: usize = 2048;

/// The normal equations of centred features and targets.
pub(super) struct Ridge {
    feature_means: DVector<f64>,
    target_means: DVector<f64>,
    /// The products of features with features, or with few examples, of examples with examples.
    gram: DMatrix<f64>,
    right_side: DMatrix<f64>,
    /// In the second case, a column for each example. The weights are then a combination of those.
    examples: Option<DMatrix<f64>>,
    /// The mean over the features of their sum of squares.
    unit: f64,
}

/// `scores = weights · features + bias`.
pub(super) struct Readout {
    /// A row for each output.
    pub weights: DMatrix<f64>,
    pub bias: DVector<f64>,
}

impl Ridge {
    /// From the features, the targets and the weight of each example.
    pub fn new(features: &[&[f32]], targets: &[&[f32]], weights: &[f64]) -> Self {
        let (feature_means, target_means) = (means(features, weights), means(targets, weights));
        let (dimension, outputs) = (feature_means.len(), target_means.len());

        let (gram, right_side, examples) = if features.len() < dimension {
            let x = centred(features, weights, &feature_means);
            (x.transpose() * &x, centred(targets, weights, &target_means).transpose(), Some(x))
        } else {
            let mut gram = DMatrix::zeros(dimension, dimension);
            let mut right_side = DMatrix::zeros(dimension, outputs);
            let chunks =
                features.chunks(CHUNK).zip(targets.chunks(CHUNK)).zip(weights.chunks(CHUNK));
            for ((features, targets), weights) in chunks {
                let x = centred(features, weights, &feature_means);
                gram += &x * x.transpose();
                right_side += x * centred(targets, weights, &target_means).transpose();
            }
            (gram, right_side, None)
        };
        let unit = (gram.trace() / dimension as f64).max(f64::EPSILON);
        Self { feature_means, target_means, gram, right_side, examples, unit }
    }

    /// The `penalty` is relative to a feature's sum of squares. The bias has none.
    pub fn solve(&self, penalty: f64) -> Result<Readout> {
        let mut system = self.gram.clone();
        system.set_diagonal(&self.gram.diagonal().add_scalar(penalty * self.unit));
        let unsolved = || Error::Data("the features have no ridge readout".into());
        let solution = system.cholesky().ok_or_else(unsolved)?.solve(&self.right_side);

        let weights = match &self.examples {
            Some(examples) => (examples * solution).transpose(),
            None => solution.transpose(),
        };
        Ok(Readout { bias: &self.target_means - &weights * &self.feature_means, weights })
    }
}

impl Readout {
    pub fn scores(&self, features: &[f32]) -> Vec<f64> {
        let features = DVector::from_iterator(features.len(), features.iter().map(|&v| v.into()));
        (&self.weights * features + &self.bias).data.into()
    }
}

fn means(rows: &[&[f32]], weights: &[f64]) -> DVector<f64> {
    let mut sums = vec![0.0; rows[0].len()];
    for (row, weight) in rows.iter().zip(weights) {
        sums.iter_mut().zip(*row).for_each(|(sum, &value)| *sum += weight * f64::from(value));
    }
    DVector::from(sums) / weights.iter().sum::<f64>()
}

/// A column for each of the `rows`, times the root of its weight.
fn centred(rows: &[&[f32]], weights: &[f64], means: &DVector<f64>) -> DMatrix<f64> {
    let centre = |(row, weight): (&&[f32], &f64)| {
        let root = weight.sqrt();
        Vec::from_iter(
            row.iter().zip(means.as_slice()).map(|(&value, mean)| root * (f64::from(value) - mean)),
        )
    };
    DMatrix::from_vec(means.len(), rows.len(), rows.iter().zip(weights).flat_map(centre).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_solution_zeroes_the_gradient_with_few_examples_and_with_many() {
        for count in [4, 30] {
            let row = |at: usize| Vec::from_iter((1..=6).map(|k| ((at * k) as f32).sin() + 2.0));
            let features = Vec::from_iter((0..count).map(row));
            let targets = Vec::from_iter((0..count).map(|at| [(at % 2) as f32, (at % 3) as f32]));
            let weights = Vec::from_iter((0..count).map(|at| 1.0 + (at % 4) as f64));
            let ridge = Ridge::new(
                &Vec::from_iter(features.iter().map(|row| &row[..])),
                &Vec::from_iter(targets.iter().map(|row| &row[..])),
                &weights,
            );
            let readout = ridge.solve(0.3).unwrap();

            for output in [0, 1] {
                let error = |at: usize| {
                    weights[at]
                        * (readout.scores(&features[at])[output] - f64::from(targets[at][output]))
                };
                assert!((0..count).map(error).sum::<f64>().abs() < 1e-9);
                for (feature, weight) in readout.weights.row(output).iter().enumerate() {
                    let slope: f64 =
                        (0..count).map(|at| error(at) * f64::from(features[at][feature])).sum();
                    assert!((slope + 0.3 * ridge.unit * weight).abs() < 1e-9 && *weight != 0.0);
                }
            }
        }
    }
}
