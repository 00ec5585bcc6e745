//! `h_t = a · h_(t-1) + z_t` with a decay for each channel, differentiated by hand.
//!
//! The next block reads `[z, past]`, where the *past* is a fixed mix of `h` and `z` that leaves out the
//! newest write.

use super::spans::Spans;
use crate::matrix::{Matrix, Weights};
use crate::shape::{BASIS, DECAYS, Shape};

/// One pass over some spans, with all that its gradients need.
pub(super) struct Scan {
    decays: Vec<f32>,
    basis: Matrix,
    /// For each step of each span: whether it is a token of the stream, and its row of the result.
    places: Vec<Place>,
    /// The steps of one span.
    steps: usize,
    /// The state before each step.
    earlier: Matrix,
}

#[derive(Clone, Copy)]
struct Place {
    is_token: bool,
    /// `None` in the history.
    result: Option<usize>,
}

impl Scan {
    /// Gives `[z, past]` for each prediction. `writes` has the last steps of each span.
    pub fn forward(
        shape: &Shape,
        weights: &Weights,
        spans: &Spans,
        writes: Matrix,
    ) -> (Self, Matrix) {
        let (width, lead) = (writes.columns, shape.window().len() - 1);
        let place = |at: usize| {
            let (span, position) = (at / spans.length(), at % spans.length());
            let result = position.checked_sub(spans.history).map(|own| span * spans.span + own);
            (position >= lead).then_some(Place { is_token: spans.tokens[at].is_some(), result })
        };
        let mut scan = Self {
            decays: weights[DECAYS].values.clone(),
            basis: weights[BASIS].clone(),
            places: (0..spans.tokens.len()).filter_map(place).collect(),
            steps: spans.length() - lead,
            earlier: Matrix::zeros(writes.dims()),
        };

        let mut result = Matrix::zeros([spans.count() * spans.span, 2 * width]);
        let mut state = vec![0.0; width];
        for (at, place) in scan.places.iter().enumerate() {
            if at % scan.steps == 0 {
                state.fill(0.0);
            }
            scan.earlier.row_mut(at).copy_from_slice(&state);
            let write = writes.row(at);
            if place.is_token {
                for ((h, decay), z) in state.iter_mut().zip(&scan.decays).zip(write) {
                    *h = decay * *h + z;
                }
            }
            if let Some(row) = place.result {
                let (newest, past) = result.row_mut(row).split_at_mut(width);
                newest.copy_from_slice(write);
                add_product(past, scan.basis.row(0), &state);
                add_product(past, scan.basis.row(1), write);
            }
        }
        (scan, result)
    }

    /// The gradients at the writes and at the decays, from that at the result.
    pub fn backward(&self, slope: &Matrix) -> (Matrix, Matrix) {
        let width = self.decays.len();
        let (mut of_writes, mut of_decays) = (Matrix::zeros(self.earlier.dims()), vec![0.0; width]);
        let mut of_state = vec![0.0; width];
        for (at, place) in self.places.iter().enumerate().rev() {
            if (at + 1) % self.steps == 0 {
                of_state.fill(0.0);
            }
            if let Some(row) = place.result {
                let (newest, past) = slope.row(row).split_at(width);
                add_product(&mut of_state, self.basis.row(0), past);
                of_writes.row_mut(at).copy_from_slice(newest);
                add_product(of_writes.row_mut(at), self.basis.row(1), past);
            }
            if place.is_token {
                of_writes.add_to_row(at, 1.0, &of_state);
                add_product(&mut of_decays, self.earlier.row(at), &of_state);
                of_state.iter_mut().zip(&self.decays).for_each(|(slope, decay)| *slope *= decay);
            }
        }
        (of_writes, Matrix { columns: width, values: of_decays })
    }
}

fn add_product(sums: &mut [f32], first: &[f32], second: &[f32]) {
    sums.iter_mut().zip(first).zip(second).for_each(|((sum, a), b)| *sum += a * b);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shape::Mixer;

    #[test]
    fn the_gradients_match_finite_differences() {
        let mixer = Mixer::Stack { decays: [0.5, 0.9] };
        let shape = Shape { he_ready: true, mixer, vocabulary: 2, width: 1, hidden: 2, readout: 1 };
        let spans = Spans::new(&[0; 9], [0, 4], 3, 4);
        let wave = |dims, phase: f32| {
            Matrix::from_fn(dims, |row, column| (phase * (3 * row + column + 1) as f32).sin())
        };
        let (writes, slope) = (wave([12, 2], 0.7), wave([8, 4], 1.3));
        let decays = Matrix { columns: 2, values: vec![0.5, 0.9] };
        let run = |writes: &Matrix, decays: &Matrix| {
            let weights = [(DECAYS.into(), decays.clone()), (BASIS.into(), wave([2, 2], 0.4))];
            let (scan, result) = Scan::forward(&shape, &weights.into(), &spans, writes.clone());
            (scan, result.values.iter().zip(&slope.values).map(|(a, b)| a * b).sum::<f32>())
        };

        let (of_writes, of_decays) = run(&writes, &decays).0.backward(&slope);
        let check = |found: &Matrix, at: &Matrix, loss: &dyn Fn(&Matrix) -> f32| {
            for index in 0..at.values.len() {
                let [low, high] = [-0.01, 0.01].map(|shift| {
                    let mut moved = at.clone();
                    moved.values[index] += shift;
                    loss(&moved)
                });
                assert!((found.values[index] - (high - low) / 0.02).abs() < 1e-2, "{index}");
            }
        };
        check(&of_writes, &writes, &|moved| run(moved, &decays).1);
        check(&of_decays, &decays, &|moved| run(&writes, moved).1);
    }
}
