//! The client's table while it is trained.
//!
//! A row is its frozen vector times a shared projection, plus a part of its own. A batch touches few
//! rows, so only those are built and moved; burn supplies the gradient of the steps that they sum to.

use burn::tensor::Tensor;
use hssm_features::lookup::Terms;
use rand::RngExt;

use crate::design::Design;
use crate::inputs::{Inputs, Pretrained};
use crate::rng::Rng;
use crate::tensors::{add_scaled, gaussians, matrix, values};
use crate::tuning::Tuning;

/// A row with fewer uses starts at zero, since training could not undo a random start.
const MIN_USES: f32 = 10.0;
/// Lets a row learn even if its counts say nothing.
const BASE_EVIDENCE: f32 = 0.1;
const PROJECTION_RATE: f32 = 0.07;
/// The longest move of a row, and of the projection, in one update.
const MAX_ROW_MOVE: f32 = 0.3;
const MAX_PROJECTION_MOVE: f32 = 1.0;
/// The vectors of tokens that make more than this share of the text are scaled down.
const COMMON: f32 = 1e-3;

pub(crate) struct Table<'a> {
    width: usize,
    own: Vec<f32>,
    /// The step size of each row's own part.
    rates: Vec<f32>,
    shared: Option<Shared<'a>>,
}

struct Shared<'a> {
    vectors: &'a Pretrained,
    /// The mean vector of the training tokens.
    mean: Vec<f32>,
    /// For each row, the factor on its centred vector.
    scales: Vec<f32>,
    projection: Tensor<2>,
}

/// Examples left-padded to one length, as a sparse map from the rows that they use.
pub(crate) struct Batch {
    steps: usize,
    examples: usize,
    /// Ascending.
    rows: Vec<usize>,
    /// An index into `rows`, a row of the steps, and a weight.
    links: Vec<(usize, usize, f32)>,
}

impl Batch {
    /// Leaves each term out with the probability `dropout`.
    pub fn new(examples: &[&Terms], dropout: f32, rng: &mut Rng) -> Self {
        let steps = examples.iter().map(|example| example.steps).max().unwrap_or(0).max(1);
        let mut links = Vec::new();
        for (index, example) in examples.iter().enumerate() {
            for term in example.terms.iter().filter(|_| rng.random::<f32>() >= dropout) {
                let step = steps - example.steps + term.step as usize;
                links.push((
                    term.row as usize,
                    step * examples.len() + index,
                    term.weight / (1.0 - dropout),
                ));
            }
        }
        links.sort_by_key(|link| link.0);
        let mut rows = Vec::new();
        for (row, ..) in &mut links {
            if rows.last() != Some(row) {
                rows.push(*row);
            }
            *row = rows.len() - 1;
        }
        Self { steps, examples: examples.len(), rows, links }
    }
}

/// The frozen vectors of some rows, kept from the forward pass for the update.
pub(crate) struct Gathered {
    /// Indices into the list of rows.
    places: Vec<usize>,
    vectors: Tensor<2>,
}

impl<'a> Table<'a> {
    pub fn new(
        design: &Design,
        tuning: Tuning,
        inputs: &'a Inputs,
        classes: &[usize],
        rng: &mut Rng,
    ) -> Self {
        let (rows, width) = (inputs.lookup.rows(), design.width);
        let mut uses = vec![0.0; rows];
        inputs
            .examples
            .iter()
            .flat_map(|example| &example.terms)
            .for_each(|term| uses[term.row as usize] += 1.0);
        let mut own = gaussians(rows * width, tuning.row_spread, rng);
        let mut rates = vec![tuning.row_rate; rows];
        if design.is_text {
            let rare = own.chunks_mut(width).zip(&uses).filter(|(_, uses)| **uses < MIN_USES);
            rare.for_each(|(row, _)| row.fill(0.0));
            rates
                .iter_mut()
                .zip(evidence(inputs, classes))
                .for_each(|(rate, evidence)| *rate *= BASE_EVIDENCE + evidence);
        }
        let shared = inputs.pretrained.as_ref().map(|vectors| Shared::new(vectors, &uses, width));
        Self { width, own, rates, shared }
    }

    /// The unclipped steps of a batch, time first.
    pub fn forward(&self, batch: &Batch) -> (Tensor<2>, Option<Gathered>) {
        let width = self.width;
        let (rows, gathered) = self.build(&batch.rows);
        let mut steps = vec![0.0; batch.steps * batch.examples * width];
        for &(row, step, weight) in &batch.links {
            add_scaled(&mut steps[step * width..][..width], weight, &rows[row * width..][..width]);
        }
        (matrix(steps, batch.steps * batch.examples, width), gathered)
    }

    /// One step of gradient descent, from the gradient of the steps that [`Table::forward`] gave.
    /// `search_rate` is added to the step size of every row.
    pub fn update(
        &mut self,
        batch: &Batch,
        gathered: Option<Gathered>,
        gradient: &[f32],
        rate: f32,
        search_rate: f32,
    ) {
        let width = self.width;
        let mut of_rows = vec![0.0; batch.rows.len() * width];
        for &(row, step, weight) in &batch.links {
            add_scaled(
                &mut of_rows[row * width..][..width],
                weight,
                &gradient[step * width..][..width],
            );
        }

        for (&row, gradient) in batch.rows.iter().zip(of_rows.chunks(width)) {
            let norm = gradient.iter().map(|value| value * value).sum::<f32>().sqrt();
            let rate = (rate * (self.rates[row] + search_rate)).min(MAX_ROW_MOVE / norm);
            add_scaled(&mut self.own[row * width..][..width], -rate, gradient);
        }
        if let Some((shared, Gathered { places, vectors })) = self.shared.as_mut().zip(gathered) {
            let of_rows = places.iter().flat_map(|place| &of_rows[place * width..][..width]);
            let gradient =
                vectors.transpose().matmul(matrix(of_rows.copied().collect(), places.len(), width));
            let norm = gradient.clone().square().sum().into_scalar::<f32>().sqrt();
            let rate = (rate * PROJECTION_RATE).min(MAX_PROJECTION_MOVE / norm);
            shared.projection = shared.projection.clone() - gradient * rate;
        }
    }

    /// Every row, with the projection folded in.
    pub fn fold(&self) -> Vec<f32> {
        let rows: Vec<usize> = (0..self.rates.len()).collect();
        rows.chunks(4096).flat_map(|rows| self.build(rows).0).collect()
    }

    fn build(&self, rows: &[usize]) -> (Vec<f32>, Option<Gathered>) {
        let width = self.width;
        let mut built: Vec<f32> =
            rows.iter().flat_map(|row| &self.own[row * width..][..width]).copied().collect();
        let gathered = self.shared.as_ref().and_then(|shared| {
            let gathered = shared.gather(rows)?;
            let projected = values(gathered.vectors.clone().matmul(shared.projection.clone()));
            for (place, projected) in gathered.places.iter().zip(projected.chunks(width)) {
                add_scaled(&mut built[place * width..][..width], 1.0, projected);
            }
            Some(gathered)
        });
        (built, gathered)
    }
}

impl<'a> Shared<'a> {
    fn new(vectors: &'a Pretrained, uses: &[f32], width: usize) -> Self {
        let used = || {
            uses.iter()
                .enumerate()
                .filter_map(|(row, &uses)| Some((vectors.row(row)?, uses)).filter(|_| uses > 0.0))
        };
        let total: f32 = used().map(|(_, uses)| uses).sum();
        let mut mean = vec![0.0; vectors.dimension];
        used().for_each(|(vector, uses)| add_scaled(&mut mean, uses / total, vector));
        let distance =
            |vector: &[f32]| vector.iter().zip(&mean).map(|(v, m)| (v - m).powi(2)).sum::<f32>();
        let spread =
            used().map(|(vector, uses)| uses / total * distance(vector)).sum::<f32>().sqrt();
        let projection = matrix(vec![0.0; vectors.dimension * width], vectors.dimension, width);

        let scale = if spread > 0.0 { 1.0 / spread } else { 1.0 };
        let scales =
            uses.iter().map(|uses| scale * (COMMON / (COMMON + uses / total)).sqrt()).collect();
        Self { vectors, mean, scales, projection }
    }

    fn gather(&self, rows: &[usize]) -> Option<Gathered> {
        let found: Vec<(usize, &[f32])> = rows
            .iter()
            .enumerate()
            .filter_map(|(place, &row)| Some((place, self.vectors.row(row)?)))
            .collect();
        let mut centred = Vec::with_capacity(found.len() * self.mean.len());
        for (place, vector) in &found {
            let scale = self.scales[rows[*place]];
            centred
                .extend(vector.iter().zip(&self.mean).map(|(value, mean)| (value - mean) * scale));
        }
        let places: Vec<usize> = found.into_iter().map(|(place, _)| place).collect();
        (!places.is_empty())
            .then(|| Gathered { vectors: matrix(centred, places.len(), self.mean.len()), places })
    }
}

/// How much each row says about the class: with two, the square of its naive Bayes log-count ratio.
/// Learning faster where this is large is the prior of NBSVM (Wang and Manning, 2012).
fn evidence(inputs: &Inputs, classes: &[usize]) -> Vec<f32> {
    let rows = inputs.lookup.rows();
    let count = classes.iter().max().map_or(0, |last| last + 1);
    let mut sums = vec![(0.0, 0.0); rows];

    for class in 0..count {
        // Two imagined uses in each class keep a rare row's evidence small.
        let mut uses = vec![2.0_f64; rows];
        for (example, _) in inputs.examples.iter().zip(classes).filter(|(_, of)| **of == class) {
            example.terms.iter().for_each(|term| uses[term.row as usize] += 1.0);
        }
        let total: f64 = uses.iter().sum();
        for ((sum, squares), uses) in sums.iter_mut().zip(uses) {
            let log = (uses / total).ln();
            (*sum, *squares) = (*sum + log, *squares + log * log);
        }
    }
    let variance =
        |(sum, squares): (f64, f64)| squares / count as f64 - (sum / count as f64).powi(2);
    sums.into_iter().map(|sums| 4.0 * variance(sums).max(0.0) as f32).collect()
}
