//! The models that every backend is tested on.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::model::Model;
use crate::model::{
    Affine, Attention, Block, Carry, Gated, Language, LanguageStack, Mixer, Network, Path,
    Quadratic, Queries, Steps,
};
use crate::{Result, Sequence};

/// Small random models and inputs, the same for the same seed.
pub struct Samples(StdRng);

const GATE: Quadratic = [0.5, 0.25, -0.05];
const WRITE: Quadratic = [0.1, 1.0, 0.1];
const LINEAR: Quadratic = [0.5, 0.5, 0.0];

impl Samples {
    /// Starts from a seed.
    pub fn new(seed: u64) -> Self {
        Self(StdRng::seed_from_u64(seed))
    }

    /// One model of each kind, by name.
    pub fn models(&mut self) -> Result<Vec<(&'static str, Model)>> {
        let selective = Carry::Selective(Path::new(self.dense(2, 3)?, GATE));
        let naive = Network::Recurrent(vec![self.block([3, 2, 1], selective, LINEAR)?]);
        let dense = Network::Recurrent(vec![self.block(
            [3, 5, 3],
            Carry::Public(vec![0.3, 1.0]),
            WRITE,
        )?]);
        let mut attention = |queries: Queries| {
            let maps = [self.dense(2, 3)?, self.dense(2, 3)?, self.dense(4, 3)?, self.dense(3, 4)?];
            Model::new(
                Network::Attention(Box::new(Attention::new(maps, 3.2, queries))),
                Steps::Fixed(3),
            )
        };
        Ok(vec![
            ("final attention", attention(Queries::Final)?),
            ("full attention", attention(Queries::All)?),
            ("diagonal", self.diagonal(Steps::Fixed(3), 1)?),
            ("diagonal of any length", self.diagonal(Steps::Any, 3)?),
            ("dense", Model::new(dense, Steps::Fixed(2))?),
            ("naive", Model::new(naive, Steps::Fixed(3))?),
            ("stack", self.stack(Steps::Fixed(3))?),
            ("stack of any length", self.stack(Steps::Any)?),
            ("stack with a decay for each channel", self.by_channel(Steps::Fixed(5))?),
        ])
    }

    /// A quartic diagonal block of width 3, with decays from 0.1 to 0.98.
    pub fn diagonal(&mut self, steps: Steps, outputs: usize) -> Result<Model> {
        let [input, gate, write] =
            [(); 3].map(|()| Affine::diagonal(self.values(3, 1.0), self.values(3, 0.3)));
        let (gate, write, carry) = (
            Path::new(gate?, GATE),
            Path::new(write?, WRITE),
            Carry::Public(vec![0.1, 0.5, 0.9, 0.98]),
        );
        Model::new(
            Network::Recurrent(vec![Block::new(
                input?,
                gate,
                write,
                carry,
                self.dense(outputs, 12)?,
            )]),
            steps,
        )
    }

    /// Two dense blocks on steps of width 3.
    pub fn stack(&mut self, steps: Steps) -> Result<Model> {
        let first = self.block([3, 4, 2], Carry::Public(vec![0.0, 0.6]), LINEAR)?;
        Model::new(
            Network::Recurrent(vec![
                first,
                self.block([2, 2, 1], Carry::Public(vec![0.8]), LINEAR)?,
            ]),
            steps,
        )
    }

    /// As [`Self::stack`], with two tracks whose decays differ by channel.
    pub fn by_channel(&mut self, steps: Steps) -> Result<Model> {
        let decays = vec![vec![0.9, 0.5, 0.0], vec![0.1, 0.7, 0.8]];
        let first = self.block([3, 3, 4], Carry::PerChannel(decays), LINEAR)?;
        let second = self.block([4, 2, 2], Carry::PerChannel(vec![vec![0.95, 0.3]]), LINEAR)?;
        Model::new(Network::Recurrent(vec![first, second]), steps)
    }

    /// A language model of 20 tokens and width 4: with tracks, or with attention over a fixed window.
    pub fn language(&mut self, steps: Steps) -> Result<Model> {
        let (mixer, inputs) = if let Steps::Fixed(window) = steps {
            let mut head = || self.values(window, 0.6).into_iter().map(f64::abs).collect();
            let positions = vec![head(), head()];
            (Mixer::Attention { query: self.dense(4, 4)?, positions }, 8)
        } else {
            let [gate, write] =
                [(); 2].map(|()| Affine::diagonal(self.values(4, 1.0), self.values(4, 0.5)));
            (Mixer::Tracks { gate: gate?, write: write?, decays: vec![0.3, 0.9] }, 12)
        };
        let maps = [
            self.dense(14, inputs)?,
            self.dense(14, inputs)?,
            self.dense(3, inputs + 14)?,
            self.dense(20, 3)?,
        ];
        Model::new(Network::Language(Box::new(Language::new(mixer, maps))), steps)
    }

    /// A stacked language model, with decays from 0 to 0.7.
    pub fn language_stack(&mut self, width: usize, outputs: usize) -> Result<Model> {
        let first = Gated::new(self.dense(width, width)?, self.dense(width, width)?);
        let second = Gated::new(self.dense(outputs, 2 * width)?, self.dense(outputs, 2 * width)?);
        let decays = (0..width).map(|channel| 0.1 * (7 - channel % 8) as f64).collect();
        let stack = LanguageStack::new(first, decays, second);
        Model::new(Network::LanguageStack(Box::new(stack)), Steps::Any)
    }

    /// Inputs for a model, of unequal lengths if it allows them. Some values lie on the clipping bound.
    pub fn inputs(&mut self, model: &Model, count: usize) -> Result<Vec<Sequence>> {
        let input = |index: usize| {
            let steps = model.steps().fixed().unwrap_or(4 - index % 5);
            self.sequence(model.width(), steps)
        };
        (0..count).map(input).collect()
    }

    /// One input.
    pub fn sequence(&mut self, width: usize, steps: usize) -> Result<Sequence> {
        Sequence::new(
            width,
            self.values(steps * width, 1.2).into_iter().map(|value| value as f32).collect(),
        )
    }

    fn block(
        &mut self,
        [inputs, width, outputs]: [usize; 3],
        carry: Carry,
        polynomial: Quadratic,
    ) -> Result<Block> {
        let gate =
            Path::new(self.dense(width, inputs)?, if polynomial == LINEAR { LINEAR } else { GATE });
        let (write, output) = (
            Path::new(self.dense(width, inputs)?, polynomial),
            self.dense(outputs, width * carry.tracks())?,
        );
        Ok(Block::new(self.dense(inputs, inputs)?, gate, write, carry, output))
    }

    fn dense(&mut self, outputs: usize, inputs: usize) -> Result<Affine> {
        Affine::dense(self.values(outputs * inputs, 2.0 / inputs as f64), self.values(outputs, 0.3))
    }

    pub(super) fn values(&mut self, count: usize, bound: f64) -> Vec<f64> {
        (0..count).map(|_| self.0.random_range(-bound..bound)).collect()
    }
}
