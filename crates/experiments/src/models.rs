//! Models with random weights, for what depends only on their shape.

use anyhow::Result;
use hssm_core::Model;
use hssm_core::model::{Affine, Attention, Block, Carry, Network, Path, Quadratic, Queries, Steps};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

pub const GATE: Quadratic = [0.5, 0.25, -0.05];
pub const WRITE: Quadratic = [0.1, 1.0, 0.1];
pub const CARRY: Quadratic = [0.7, 0.25, 0.0];
pub const DECAY: f64 = 0.9;

/// Makes models of one width, whose maps are dense or act on each feature alone.
pub struct Models {
    width: usize,
    dense: bool,
    rng: StdRng,
}

impl Models {
    pub fn new(width: usize, dense: bool) -> Self {
        Self { width, dense, rng: StdRng::seed_from_u64(1) }
    }

    /// The paper's task circuit: four steps of 128 features under six decays.
    pub fn task() -> Result<Model> {
        Self::new(128, false).hssm(Steps::Fixed(4), &[0.1, 0.25, 0.5, 0.75, 0.9, 0.98], 1)
    }

    pub fn hssm(&mut self, steps: Steps, decays: &[f64], layers: usize) -> Result<Model> {
        let outputs = (1..layers).map(|_| self.width).chain([1]).collect::<Vec<_>>();
        let blocks =
            outputs.into_iter().map(|outputs| self.block(Carry::Public(decays.into()), outputs));
        Ok(Model::new(Network::Recurrent(blocks.collect::<Result<_>>()?), steps)?)
    }

    /// One block for any length, whose gate and write are linear.
    pub fn bilinear(&mut self, decays: &[f64]) -> Result<Model> {
        let mut block = self.block(Carry::Public(decays.into()), 1)?;
        (block.gate.polynomial[2], block.write.polynomial[2]) = (0.0, 0.0);
        Ok(Model::new(Network::Recurrent(vec![block]), Steps::Any)?)
    }

    /// One step straight into a readout, whose weights add up to about 100 in magnitude.
    pub fn linear(&mut self, outputs: usize) -> Result<Model> {
        let readout = self.weights(outputs, self.width, 200.0, true)?;
        let same = || Affine::identity(self.width);
        let (gate, write) =
            (Path::new(same(), [1.0, 0.0, 0.0]), Path::new(same(), [0.0, 1.0, 0.0]));
        let block = Block::new(same(), gate, write, Carry::Public(vec![0.0]), readout);
        Ok(Model::new(Network::Recurrent(vec![block]), Steps::Fixed(1))?)
    }

    pub fn naive(&mut self, steps: usize) -> Result<Model> {
        let carry = Carry::Selective(Path::new(self.map()?, CARRY));
        Ok(Model::new(Network::Recurrent(vec![self.block(carry, 1)?]), Steps::Fixed(steps))?)
    }

    pub fn attention(&mut self, steps: usize, queries: Queries) -> Result<Model> {
        let query = self.weights(self.width, self.width, 1.0 / self.width as f64, self.dense)?;
        let maps = [query, self.map()?, self.map()?, self.weights(1, self.width, 1.0, true)?];
        let layer = Attention::new(maps, steps as f64, queries);
        Ok(Model::new(Network::Attention(Box::new(layer)), Steps::Fixed(steps))?)
    }

    fn block(&mut self, carry: Carry, outputs: usize) -> Result<Block> {
        let gain = if outputs == 1 { 8.0 } else { 1.0 };
        let readout = self.weights(outputs, self.width * carry.tracks(), gain, true)?;
        let (gate, write) = (Path::new(self.map()?, GATE), Path::new(self.map()?, WRITE));
        Ok(Block::new(self.map()?, gate, write, carry, readout))
    }

    fn map(&mut self) -> Result<Affine> {
        self.weights(self.width, self.width, 1.0, self.dense)
    }

    /// It maps [-1, 1] into `gain` times that.
    fn weights(&mut self, outputs: usize, inputs: usize, gain: f64, dense: bool) -> Result<Affine> {
        let (count, bound) =
            if dense { (outputs * inputs, gain / inputs as f64) } else { (outputs, gain) };
        let weights = (0..count).map(|_| self.rng.random_range(-bound..bound)).collect();
        Ok(if dense { Affine::dense } else { Affine::diagonal }(weights, vec![0.0; outputs])?)
    }
}
