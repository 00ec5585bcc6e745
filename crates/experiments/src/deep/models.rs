//! The two models of the deep comparison, and their inputs.

use anyhow::Result;
use hssm_core::model::{Affine, Block, Carry, Network, Path, Quadratic, Steps};
use hssm_core::{Model, Sequence};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

const GATE: Quadratic = [1.0, 1.0, 0.0];
const WRITE: Quadratic = [0.0, 1.0, 0.0];
/// The deviations of the weights of each block.
const FIRST_DEVIATION: f64 = 0.06;
const SECOND_DEVIATION: f64 = 0.03;
/// Those that `train` starts from.
const SHARED_DECAYS: [f64; 6] = [0.1, 0.25, 0.5, 0.75, 0.9, 0.98];

/// The peer's layout needs powers of two, and four times as many features as channels.
#[derive(Clone, Copy)]
pub struct Size {
    pub features: usize,
    /// The state of each block.
    pub channels: usize,
    pub steps: usize,
}

impl Size {
    pub const FULL: Self = Self { features: 256, channels: 64, steps: 32 };
    pub const TINY: Self = Self { features: 8, channels: 2, steps: 4 };

    /// One input of each length, uniform in [-1, 1].
    pub fn inputs(self, lengths: &[usize]) -> Result<Vec<Sequence>> {
        let mut rng = StdRng::seed_from_u64(2);
        let input = |steps: &usize| {
            let values = (0..steps * self.features).map(|_| rng.random_range(-1.0..1.0));
            Ok(Sequence::new(self.features, values.collect())?)
        };
        lengths.iter().map(input).collect()
    }
}

/// Random weights, named as in peer/two_blocks.py. A matrix has the gate's rows, then the write's.
pub struct Weights {
    pub size: Size,
    pub first: Vec<f64>,
    pub decay: Vec<f64>,
    pub second: Vec<f64>,
}

impl Weights {
    pub fn new(size: Size) -> Self {
        let (mut rng, rows) = (StdRng::seed_from_u64(1), 2 * size.channels);
        Self {
            size,
            first: normal(&mut rng, rows * size.features, FIRST_DEVIATION),
            decay: (0..size.channels).map(|_| rng.random_range(0.2..0.9)).collect(),
            second: normal(&mut rng, rows * rows, SECOND_DEVIATION),
        }
    }

    /// The peer's model, which adds up its second block's writes over so many steps.
    ///
    /// The peer's state lags a step: `h_t = a h_(t-1) + (1 - a) w_(t-1)`. Ours is `s_t = a s_(t-1) + w_t`,
    /// so `h_t = (1 - a) s_(t-1) = (1 - a) / a · (s_t - w_t)`. A second track with no memory holds `w_t`.
    pub fn peer_model(&self, steps: usize) -> Result<Model> {
        let (channels, both) = (self.size.channels, 2 * self.size.channels);
        let mut state_and_write = vec![0.0; both * both];
        for (state, a) in self.decay.iter().enumerate() {
            let write = channels + state;
            state_and_write[state * both + state] = (1.0 - a) / a;
            state_and_write[state * both + write] = -(1.0 - a) / a;
            state_and_write[write * both + write] = 1.0;
        }

        let tracks = Carry::PerChannel(vec![self.decay.clone(), vec![0.0; channels]]);
        let blocks = vec![
            self.block(&self.first, tracks, linear(&state_and_write, both)?)?,
            self.block(&self.second, Carry::Public(vec![1.0]), linear(&vec![1.0; channels], 1)?)?,
        ];
        Ok(Model::new(Network::Recurrent(blocks), Steps::Fixed(steps))?)
    }

    /// The same size in the form that `train --layers 2 --per-token` gives: any length, shared
    /// decays, and a dense map after each block.
    pub fn shared_model(&self) -> Result<Model> {
        let (mut rng, channels) = (StdRng::seed_from_u64(3), self.size.channels);
        let columns = SHARED_DECAYS.len() * channels;

        // Each track is weighed by `√(1 - a²)`, which gives it the variance of one write.
        let mut output = |rows: usize, deviation: f64| {
            let mut weights = normal(&mut rng, rows * columns, deviation);
            for (track, a) in weights.chunks_mut(channels).zip(SHARED_DECAYS.iter().cycle()) {
                track.iter_mut().for_each(|weight| *weight *= (1.0 - a * a).sqrt());
            }
            linear(&weights, rows)
        };
        let tracks = || Carry::Public(SHARED_DECAYS.into());
        let blocks = vec![
            self.block(&self.first, tracks(), output(channels, (columns as f64).sqrt().recip())?)?,
            self.block(&self.second[..2 * channels * channels], tracks(), output(1, 1.0)?)?,
        ];
        Ok(Model::new(Network::Recurrent(blocks), Steps::Any)?)
    }

    /// It writes `(1 + G x) · (U x)`, where `matrix` is `G` above `U`.
    fn block(&self, matrix: &[f64], carry: Carry, output: Affine) -> Result<Block> {
        let (gate, write) = matrix.split_at(matrix.len() / 2);
        let (gate, write) = (linear(gate, self.size.channels)?, linear(write, self.size.channels)?);
        let input = Affine::identity(gate.inputs());
        Ok(Block::new(input, Path::new(gate, GATE), Path::new(write, WRITE), carry, output))
    }
}

fn linear(weights: &[f64], rows: usize) -> Result<Affine> {
    Ok(Affine::dense(weights.to_vec(), vec![0.0; rows])?)
}

fn normal(rng: &mut StdRng, count: usize, deviation: f64) -> Vec<f64> {
    (0..count).map(|_| deviation * rng.sample::<f64, _>(StandardNormal)).collect()
}
