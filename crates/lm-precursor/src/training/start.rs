//! The weights that training starts from.

use rand::RngExt;
use rand_distr::StandardNormal;

use crate::Rng;
use crate::matrix::{Matrix, Weights};
use crate::shape::{BASIS, DECAYS, MAGNIFIED, Mixer, POSITIONS, Shape, TABLE};

/// The deviation of the table's values, which leaves them room to grow inside [-1, 1].
const DEVIATION: f32 = 1.0 / MAGNIFIED;
/// Each track starts this much weaker than the one before it, since nearer tokens tell more.
const FADE: f32 = 0.7;

/// The deviation of a stack's past, over that of its newest write.
const PAST: f32 = 0.5;

/// A model that predicts each token by its frequency.
pub(super) fn weights(shape: &Shape, frequencies: &[f32], rng: &mut Rng) -> Weights {
    let matrix = |(name, dims): (String, [usize; 2])| {
        let mut gaussians = |deviation: f32| {
            Matrix::from_fn(dims, |_, _| deviation * rng.sample::<f32, _>(StandardNormal))
        };
        let unit = (dims[1] as f32).sqrt().recip();
        let matrix = match name.as_str() {
            TABLE => gaussians(DEVIATION),
            BASIS => basis(shape),
            POSITIONS => positions(dims),
            DECAYS => Matrix::from_fn(dims, |_, channel| decay(shape, channel)),
            "first.gate.weight" | "first.write.weight" => gaussians(0.5 * unit),
            "second.gate.weight" | "second.write.weight" => gaussians(0.5 * unit),
            "head.gate.weight" | "head.write.weight" | "head.down.weight" => gaussians(0.5 * unit),
            "head.readout.weight" => gaussians(0.1 * unit),
            "head.readout.bias" => Matrix::from_fn(dims, |_, token| frequencies[token].ln()),
            "mixer.gate.bias" | "mixer.write.weight" | "second.gate.bias" => {
                Matrix::from_fn(dims, |_, _| 1.0)
            }
            _ => Matrix::zeros(dims),
        };
        (name, matrix)
    };
    shape.matrices().into_iter().map(matrix).collect()
}

/// The channels of a stack take four decays in turn, whose memories grow by equal factors.
fn decay(shape: &Shape, channel: usize) -> f32 {
    let Mixer::Stack { decays: [fast, slow] } = shape.mixer else { return 0.0 };
    let share = (channel % 4) as f32 / 3.0;
    (1.0 - (1.0 - fast).powf(1.0 - share) * (1.0 - slow).powf(share)).min(slow)
}

/// The token and its tracks overlap so much that gradient descent would be slow to tell them apart.
/// This makes them uncorrelated and of known variance, by Gram-Schmidt on their responses `a^age`.
fn basis(shape: &Shape) -> Matrix {
    let parts = shape.parts();
    if let Mixer::Stack { .. } = shape.mixer {
        // `h - z` is the earlier writes, whose variance is `a² / (1 - a²)` times that of one.
        let unit = |decay: f32| PAST * (1.0 - decay * decay).sqrt() / decay;
        let weight = |row, channel| [1.0, -1.0][row] * unit(decay(shape, channel));
        return Matrix::from_fn([2, shape.window().iter().sum()], weight);
    }
    let Mixer::Tracks { decays } = &shape.mixer else {
        return Matrix::from_fn([parts; 2], |row, column| f32::from(row == column) / DEVIATION);
    };
    let decays: Vec<f64> = [0.0].iter().chain(decays).map(|&decay| decay.into()).collect();
    let inner = |first: &[f64], second: &[f64]| -> f64 {
        let term = |i: usize, j: usize| first[i] * second[j] / (1.0 - decays[i] * decays[j]);
        (0..parts * parts).map(|pair| term(pair / parts, pair % parts)).sum()
    };
    let mut rows: Vec<Vec<f64>> = Vec::new();
    for part in 0..parts {
        let mut row: Vec<f64> = (0..parts).map(|at| f64::from(at == part)).collect();
        for earlier in &rows {
            let overlap = inner(&row, earlier);
            row.iter_mut().zip(earlier).for_each(|(value, earlier)| *value -= overlap * earlier);
        }
        let norm = inner(&row, &row).sqrt();
        rows.push(row.iter().map(|value| value / norm).collect());
    }
    Matrix::from_fn([parts; 2], |row, column| {
        rows[row][column] as f32 / DEVIATION * FADE.powi(row as i32)
    })
}

/// Heads that fade at rates from fast to slow. They start at the token before, since the rest of
/// the network already has the current one.
fn positions(dims @ [heads, window]: [usize; 2]) -> Matrix {
    let weight = |head: usize, age: usize| {
        let slope = 2.0 * 0.05_f32.powf((head as f32 / (heads.max(2) - 1) as f32).powi(2));
        if age == 0 { 0.05 } else { (-slope * (age - 1) as f32).exp() + 1e-3 }
    };
    Matrix::from_fn(dims, |head, age| {
        (weight(head, age) / (0..window).map(|age| weight(head, age)).sum::<f32>()).ln()
    })
}
