//! The paper's recipe: frozen vectors, a random projection, a fixed network and a ridge readout.
//!
//! Only the readout is trained. A step is the mean of the vectors in one of 4 contiguous chunks,
//! standardised on the training data, projected at random to 128 features, divided by 3 and clipped.
//!
//! ```text
//! gate = 0.5 + 0.25 x - 0.05 x²        write = x + 0.1 x²        decays = 0.1, 0.25, 0.5, 0.75, 0.9, 0.98
//! ```
//!
//! The ridge has the penalty 10, and is scaled on a tenth of the training data so that its softmax is a
//! usable confidence. The paper doesn't state its polynomials, its chunking or its readouts for attention,
//! so those are this project's choices.

use hssm_core::model::{Affine, Attention, Block, Carry, Network, Path, Quadratic};
use hssm_core::{Model, Sequence};
use hssm_features::lookup::{Term, Terms};

use crate::design::Design;
use crate::inputs::{Inputs, Pretrained};
use crate::rng::Rng;
use crate::tensors::{add_scaled, gaussians, matrix, values};
use crate::{Progress, Result, ridge};

const GATE: Quadratic = [0.5, 0.25, -0.05];
const WRITE: Quadratic = [0.0, 1.0, 0.1];
/// Between 0.5 and 1 on clipped inputs.
const CARRY: Quadratic = [0.75, 0.25, 0.0];
/// Features are clipped at this many standard deviations.
const CLIP: f32 = 3.0;
/// The bound on `|q · k|`.
const LOGIT_BOUND: f64 = 4.0;

/// The model, and the client's table.
pub(crate) fn fit(
    design: &Design,
    inputs: &Inputs,
    classes: &[usize],
    rng: &mut Rng,
    progress: &Progress,
) -> Result<(Model, Vec<f32>)> {
    let (width, dimension) = (design.width, design.state_width());
    let untrained = Affine::dense(vec![1.0 / dimension as f64; dimension], vec![0.0])?;
    design.check_depth(&model(design, design.typical_steps as f64, untrained)?)?;
    let table = match &inputs.pretrained {
        Some(vectors) => project(vectors, inputs, width, rng),
        // Samples come standardised, so their table is the projection itself.
        None => projection(inputs.lookup.rows(), width, rng),
    };
    let sequence = |example: &Terms| {
        let mut steps = vec![0.0; example.steps * width];
        for term in &example.terms {
            let row = &table[term.row as usize * width..][..width];
            add_scaled(&mut steps[term.step as usize * width..][..width], term.weight, row);
        }
        Sequence::new(width, steps)
    };
    let mut mean_denominator = 0.0;
    if design.queries().is_some() {
        for example in &inputs.examples {
            mean_denominator +=
                denominator(design, &sequence(example)?) / inputs.examples.len() as f64;
        }
    }
    // With the identity as its readout, the model's own forward pass gives the ridge its features.

    let probe = model(design, mean_denominator, Affine::identity(dimension))?;
    let state = |index: usize| {
        let mut scores = probe.scores(&sequence(&inputs.examples[index])?)?;
        Ok(scores.split_off(scores.len() - dimension))
    };
    let readout = ridge::fit(&state, dimension, classes, design.outputs, progress)?;
    Ok((model(design, mean_denominator, readout)?, table))
}

fn model(design: &Design, mean_denominator: f64, readout: Affine) -> Result<Model> {
    let width = design.width;
    let same = || Affine::identity(width);
    let network = if let Some(queries) = design.queries() {
        let query = Affine::diagonal(vec![LOGIT_BOUND / width as f64; width], vec![0.0; width])?;
        Network::Attention(Box::new(Attention::new(
            [query, same(), same(), readout],
            mean_denominator,
            queries,
        )))
    } else {
        let carry = match &design.decays[..] {
            [] => Carry::Selective(Path::new(same(), CARRY)),
            decays => Carry::Public(decays.into()),
        };
        let (gate, write) = (Path::new(same(), GATE), Path::new(same(), WRITE));
        Network::Recurrent(vec![Block::new(same(), gate, write, carry, readout)])
    };
    Ok(Model::new(network, design.steps)?)
}

/// The mean over an example's queries of the sum of their kernels.
fn denominator(design: &Design, sequence: &Sequence) -> f64 {
    let asking = if design.arch == crate::Arch::FinalAttention { 1 } else { sequence.len() };
    let kernel = |query: &[f32], key: &[f32]| {
        let dot: f32 = query.iter().zip(key).map(|(q, k)| q * k).sum();
        let z = f64::from(dot) * LOGIT_BOUND / design.width as f64;
        1.0 + z + z * z / 2.0
    };
    let queries = sequence.steps().skip(sequence.len() - asking);
    let kernels = queries.flat_map(|query| sequence.steps().map(move |key| kernel(query, key)));
    kernels.sum::<f64>() / asking as f64
}

fn projection(dimension: usize, width: usize, rng: &mut Rng) -> Vec<f32> {
    gaussians(dimension * width, 1.0 / (CLIP * (dimension as f32).sqrt()), rng)
}

/// Standardises and projects each vector. A chunk is a mean of rows, so this is the same as doing
/// so to the chunk, and the client needs neither the vectors nor the projection.
fn project(vectors: &Pretrained, inputs: &Inputs, width: usize, rng: &mut Rng) -> Vec<f32> {
    let dimension = vectors.dimension;
    let chunks =
        inputs.examples.iter().flat_map(|example| example.terms.chunk_by(|a, b| a.step == b.step));
    let (mean, deviation) = moments(vectors, chunks);
    let projection = matrix(projection(dimension, width, rng), dimension, width);
    let rows: Vec<&[f32]> =
        (0..inputs.lookup.rows()).map(|row| vectors.row(row).unwrap_or(&mean)).collect();
    let project = |rows: &[&[f32]]| {
        let scores = rows
            .iter()
            .flat_map(|row| (0..dimension).map(|at| (row[at] - mean[at]) / deviation[at]));
        values(matrix(scores.collect(), rows.len(), dimension).matmul(projection.clone()))
    };
    rows.chunks(4096).flat_map(project).collect()
}

/// The mean and standard deviation of each coordinate of the chunks.
fn moments<'a>(
    vectors: &Pretrained,
    chunks: impl Iterator<Item = &'a [Term]>,
) -> (Vec<f32>, Vec<f32>) {
    let mut sums = vec![(0.0, 0.0); vectors.dimension];
    let mut count = 0.0;
    for terms in chunks {
        let mut chunk = vec![0.0; vectors.dimension];
        for term in terms {
            add_scaled(&mut chunk, term.weight, vectors.row(term.row as usize).unwrap_or_default());
        }
        for ((sum, squares), value) in sums.iter_mut().zip(chunk.into_iter().map(f64::from)) {
            (*sum, *squares) = (*sum + value, *squares + value * value);
        }
        count += 1.0;
    }
    let moments = |(sum, squares): (f64, f64)| {
        let (mean, square) = (sum / count, squares / count);
        let variance = square - mean * mean;
        (mean as f32, if variance > 1e-8 * square { variance.sqrt() as f32 } else { 1.0 })
    };
    sums.into_iter().map(moments).unzip()
}
