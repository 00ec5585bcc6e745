//! Gradient descent, one step at a time.
//!
//! Each step predicts shuffled spans of 32 tokens, or of 64 with two blocks. Muon moves the dense maps but
//! for the last, which gives the logits, and Adam moves the rest (`optimiser.rs`). Step sizes rise over
//! the first 3% of the run, and fall to zero over the last 80%.
//!
//! Until the last 5% the softmax is sampled: a target competes with about 512 tokens, with the correction
//! that leaves the best model unchanged (`loss.rs`). So a step's loss doesn't compare with a perplexity.
//!
//! A token and its state overlap heavily. The last gated layer therefore trains on a fixed, decorrelated
//! mix of them (`start.rs`), which the export folds into its weights.

mod checkpoint;
mod loss;
mod optimiser;
mod start;

use hssm_features::{TokenTable, Vocabulary};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use crate::export::with_client_maps;
use crate::matrix::{Matrix, Weights};
use crate::net::{Net, Spans};
use crate::shape::{DECAYS, Mixer, SPAN, Shape, TABLE};
use crate::{Corpus, Error, LanguageModel, Options, Result, Rng};

/// The share of a run, at its start, over which the step sizes rise from zero.
const WARMING: f32 = 0.03;
/// The share, at its end, over which they fall to zero.
const COOLING: f32 = 0.8;
/// The share, at its end, that uses the full softmax.
const EXACT: f32 = 0.05;
/// The most tokens that compete with a target before that, on average.
const RIVALS: f32 = 512.0;
/// A loss that no run comes back from; a uniform guess has about 8.
const HOPELESS: f32 = 1e5;

/// A run of training. The same options and text give the same model.
#[derive(Clone, Debug)]
pub struct Trainer {
    options: Options,
    shape: Shape,
    /// The predictions in each span.
    span: usize,
    vocabulary: Vocabulary,
    stream: Vec<u32>,
    /// For each token, its chance to compete in the sampled softmax.
    chances: Vec<f32>,
    weights: Weights,
    moments: Weights,
    /// An epoch, and the starts of its spans in their order.
    order: Option<(usize, Vec<usize>)>,
    done: usize,
    steps: usize,
}

impl Trainer {
    /// Learns the vocabulary, and draws the first weights.
    pub fn new(options: &Options, corpus: &Corpus) -> Result<Self> {
        options.check()?;
        let vocabulary = corpus.learn_vocabulary(options.vocabulary)?;
        Self::start(options, corpus.tokens(&vocabulary)?, vocabulary)
    }

    /// A new run on the same text.
    fn with_options(&self, options: &Options) -> Result<Self> {
        Self::start(options, self.stream.clone(), self.vocabulary.clone())
    }

    fn start(options: &Options, stream: Vec<u32>, vocabulary: Vocabulary) -> Result<Self> {
        let shape = options.shape(vocabulary.len())?;
        let (tokens, least) = (stream.len() - 1, 2 * SPAN);
        if tokens < least {
            return Err(Error::Data(format!(
                "the training text has {tokens} tokens; give at least {least}"
            )));
        }
        let mut counts = vec![1_usize; vocabulary.len()];
        stream.iter().for_each(|&token| counts[token as usize] += 1);
        let frequencies: Vec<f32> = counts.iter().map(|&n| n as f32 / tokens as f32).collect();

        // A short text, or a small batch, takes short spans.
        let span = if tokens >= 2 * shape.span() && options.batch >= shape.span() {
            shape.span()
        } else {
            SPAN
        };
        let batch = options.batch / span * span;
        Ok(Self {
            weights: start::weights(&shape, &frequencies, &mut Rng::seed_from_u64(options.seed)),
            chances: chances(&frequencies),
            steps: (options.epochs * tokens as f64 / batch as f64).ceil() as usize,
            options: options.clone(),
            shape,
            span,
            vocabulary,
            stream,
            moments: Weights::new(),
            order: None,
            done: 0,
        })
    }

    /// The tokens of the training text.
    pub fn tokens(&self) -> usize {
        self.stream.len() - 1
    }

    /// The steps of the whole run.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The steps taken so far.
    pub fn done(&self) -> usize {
        self.done
    }

    /// Takes a step and gives its training loss, or `None` if the run is over.
    pub fn step(&mut self) -> Result<Option<f32>> {
        if self.done == self.steps {
            return Ok(None);
        }
        let left = 1.0 - self.done as f32 / self.steps as f32;
        let (loss, gradients) = self.gradients(left < EXACT);
        self.done += 1;
        if loss.is_nan() || loss > HOPELESS {
            return Err(Error::Diverged(self.done));
        }
        let warmth = self.done as f32 / (WARMING * self.steps as f32);
        let rate = self.options.learning_rate * warmth.min(1.0) * (left / COOLING).min(1.0);
        for (name, gradient) in gradients {
            let Some(matrix) = self.weights.get_mut(&name) else { continue };
            optimiser::update(&name, matrix, gradient, &mut self.moments, rate, self.done);
            let (least, most) = match (name.as_str(), &self.shape.mixer) {
                (TABLE, _) if self.shape.he_ready => (-1.0, 1.0),
                (DECAYS, &Mixer::Stack { decays: [_, slowest] }) => (0.0, slowest),
                _ => continue,
            };
            matrix.values.iter_mut().for_each(|value| *value = value.clamp(least, most));
        }
        Ok(Some(loss))
    }

    /// The model as it stands.
    pub fn model(&self) -> Result<LanguageModel> {
        if self.weights.values().flat_map(|matrix| &matrix.values).any(|value| !value.is_finite()) {
            return Err(Error::Diverged(self.done));
        }
        let rows = &self.weights[TABLE].values;
        let table = TokenTable::new(self.vocabulary.clone(), self.shape.width, rows)?;
        let table = with_client_maps(table, &self.shape, &self.weights)?;
        LanguageModel::new(self.shape.clone(), table, self.weights.clone())
    }

    fn gradients(&mut self, is_exact: bool) -> (f32, Weights) {
        let count = self.options.batch / self.span;
        let first = self.done * count;
        let starts: Vec<usize> = (first..first + count).map(|span| self.start_of(span)).collect();
        let targets = starts.iter().flat_map(|start| &self.stream[start + 1..][..self.span]);
        let targets: Vec<usize> = targets.map(|&token| token as usize).collect();
        let history = self.options.context - 1 + self.shape.window().len() - 1;
        let spans = Spans::new(&self.stream, starts, history, self.span);

        let mut net = Net::new(&self.shape, &self.weights, &spans, true);
        let y = net.forward();
        let chances = if is_exact { &vec![1.0; self.chances.len()] } else { &self.chances };
        let (rows, rng) = (y.clone().into(), &mut self.rng(2 * self.done));
        let loss = loss::cross_entropy(&self.weights, &rows, &targets, chances, rng);
        let mut gradients = net.backward(y, loss.slope);
        gradients.extend(loss.gradients);
        gradients.entry(TABLE.into()).and_modify(|of_places| {
            let mut of_tokens = Matrix::zeros([self.shape.vocabulary, self.shape.width]);
            for (place, token) in spans.tokens.iter().enumerate() {
                token.iter().for_each(|&row| of_tokens.add_to_row(row, 1.0, of_places.row(place)));
            }
            *of_places = of_tokens;
        });
        (loss.value, gradients)
    }

    /// Each epoch cuts the stream at a new offset, and shuffles the spans.
    fn start_of(&mut self, span: usize) -> usize {
        let (length, per_epoch) = (self.span, self.tokens() / self.span - 1);
        let epoch = span / per_epoch;
        let mut rng = self.rng(2 * epoch + 1);
        self.order.take_if(|(known, _)| *known != epoch);
        let (_, starts) = self.order.get_or_insert_with(|| {
            let offset = rng.random_range(0..length);
            let mut starts: Vec<usize> = (0..per_epoch).map(|at| offset + at * length).collect();
            starts.shuffle(&mut rng);
            (epoch, starts)
        });
        starts[span % per_epoch]
    }

    /// One of the seed's generators: even ones for the steps, and odd ones for the epochs.
    fn rng(&self, index: usize) -> Rng {
        let base: u64 = Rng::seed_from_u64(self.options.seed).random();
        Rng::seed_from_u64(base ^ index as u64)
    }
}

/// A token competes more often the commoner it is, and the commonest always does.
fn chances(frequencies: &[f32]) -> Vec<f32> {
    let weights = frequencies.iter().map(|frequency| frequency.sqrt());
    let unit = weights.clone().sum::<f32>() / RIVALS;
    let unit = unit.min(weights.clone().fold(0.0, f32::max));
    weights.map(|weight| (weight / unit).min(1.0)).collect()
}
