//! The leading principal components of a table, whitened.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// Rows that are turned into a matrix together.
const CHUNK: usize = 4096;
/// A component with a smaller share of the first one's variance is only rounding.
const NEGLIGIBLE: f64 = 1e-9;

/// Each of the `rows` in up to `most` coordinates with the mean 0 and the deviation 1, and their number.
///
/// All sums are in 64 bits and in a fixed order, so machines differ by far less than is rounded off later.
pub(super) fn whitened(rows: &[&[f32]], most: usize) -> (usize, Vec<f32>) {
    let (count, dimension) = (rows.len() as f64, rows[0].len());
    let column = |at: usize| rows.iter().map(|row| f64::from(row[at])).sum::<f64>() / count;
    let mean = DVector::from_fn(dimension, |at, _| column(at));
    let centred = |rows: &[&[f32]]| {
        DMatrix::from_fn(dimension, rows.len(), |at, row| f64::from(rows[row][at]) - mean[at])
    };

    let products = rows.par_chunks(CHUNK).map(centred).map(|rows| &rows * rows.transpose());
    let products: Vec<DMatrix<f64>> = products.collect();
    let eigen = (products.into_iter().sum::<DMatrix<f64>>() / count).symmetric_eigen();

    let variances = &eigen.eigenvalues;
    let mut order = Vec::from_iter(0..dimension);
    order.sort_by(|&a, &b| variances[b].total_cmp(&variances[a]));
    order.retain(|&at| variances[at] > NEGLIGIBLE * variances.max());
    order.truncate(most);

    // An eigenvector's sign is arbitrary, so its largest entry is made positive.
    let factors = Vec::from_iter(order.iter().map(|&at| {
        let vector = eigen.eigenvectors.column(at);
        vector[vector.iamax()].signum() / variances[at].sqrt()
    }));
    let projection = DMatrix::from_fn(order.len(), dimension, |component, at| {
        eigen.eigenvectors[(at, order[component])] * factors[component]
    });

    let project = |rows| Vec::from_iter((&projection * centred(rows)).iter().map(|&v| v as f32));
    (order.len(), rows.par_chunks(CHUNK).flat_map_iter(project).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn components_are_uncorrelated_with_the_widest_first_and_none_of_rounding() {
        let (wide, narrow) = (|at: f32| 10.0 * at.sin(), |at: f32| (2.3 * at).cos());
        let row = |at: f32| [narrow(at) + 5.0, -wide(at), 7.0];
        let rows = Vec::from_iter((0..5000).map(|at| row(at as f32)));
        let (width, table) = whitened(&Vec::from_iter(rows.iter().map(|row| &row[..])), 3);
        assert_eq!(width, 2);

        let mean = |of: &dyn Fn(usize, &[f32]) -> f32| {
            table.chunks(2).enumerate().map(|(at, row)| of(at, row)).sum::<f32>() / 5000.0
        };
        assert!(
            mean(&|_, row| row[0] * row[1]).abs() < 1e-3 && mean(&|_, row| row[1]).abs() < 1e-3
        );
        assert!((mean(&|_, row| row[1] * row[1]) - 1.0).abs() < 1e-3);
        assert!((mean(&|at, row| row[0] * wide(at as f32)) + 50f32.sqrt()).abs() < 0.01);
    }
}
