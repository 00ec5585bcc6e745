//! The suite that every backend passes: each operation, then each architecture against plaintext.
//!
//! A backend joins by implementing [`Subject`] and calling [`operations`] and [`architectures`].

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::{Backend, Cipher, Encoding};
use crate::model::{
    Affine, Attention, Block, Carry, Language, Mixer, Network, Path, Quadratic, Queries, Steps,
};
use crate::plan::{Contract, KeyList};
use crate::{Error, Evaluator, Model, Parameters, Plan, Result, Schedule, Sequence};

/// A backend under test, with a client for it.
pub trait Subject {
    /// The server's half.
    type Backend: Backend;
    /// The client's half.
    type Cipher: Cipher<Ciphertext = <Self::Backend as Backend>::Ciphertext>;

    /// Makes both under throwaway keys.
    fn connect(&self, contract: &Contract, keys: &KeyList)
    -> Result<(Self::Backend, Self::Cipher)>;
}

/// Checks every operation of [`Backend`] alone.
pub fn operations(subject: &impl Subject) -> Result<()> {
    const LANES: usize = 4;
    let parameters = Parameters::generate(8192, &[45, 36, 36], 3)?;
    let (examples, scale) = (parameters.slots() / LANES, parameters.primes()[2] as f64);
    let keys = KeyList { relinearization: true, rotations: [examples, 3 * examples].into() };
    let template = Plan::new(&Samples::new(0).diagonal(Steps::Fixed(1), 1)?, Schedule::Levelled)?;
    let (backend, cipher) =
        subject.connect(&Contract { parameters, ..template.contract().clone() }, &keys)?;

    let mut samples = Samples::new(1);
    let (x, y, w) = (
        samples.values(LANES * 8, 1.0),
        samples.values(LANES * 8, 1.0),
        samples.values(LANES, 1.0),
    );
    let (a, b) = (cipher.encrypt(&x, LANES, scale)?, cipher.encrypt(&y, LANES, scale)?);
    let weights =
        |limbs: usize, power: usize| backend.encode(&w, Encoding::new(scale, limbs, power));
    let check = |name: &str, value, scale: f64, expected: &dyn Fn(usize) -> f64| {
        let found = cipher.decrypt(&backend.sum_lanes(&value, LANES)?, LANES, scale)?;
        let expected: Vec<f64> =
            (0..8).map(|at| (0..LANES).map(|lane| expected(lane * 8 + at)).sum()).collect();
        compare(name, &found[..8], &expected, 1e-3)
    };
    let square = scale * scale;
    check("add", backend.add(&a, &b)?, scale, &|at| x[at] + y[at])?;
    check("negate", backend.negate(&a)?, scale, &|at| -x[at])?;
    check("truncate", backend.truncate(&a, 1)?, scale, &|at| x[at])?;
    check("add_plain", backend.add_plain(&a, &weights(3, 0)?)?, scale, &|at| x[at] + w[at / 8])?;
    check("mul_plain", backend.mul_plain(&a, &weights(3, 1)?)?, square, &|at| x[at] * w[at / 8])?;
    let product = backend.relinearize(&backend.mul(&a, &b)?)?;
    check("mul", product.clone(), square, &|at| x[at] * y[at])?;
    check("rescale", backend.rescale(&product)?, scale, &|at| x[at] * y[at])?;
    let scalar = backend.encode(&[-0.75], Encoding::new(scale, 3, 1))?;
    check("dot", backend.dot(&[(&a, &weights(3, 1)?), (&b, &scalar)])?, square, &|at| {
        x[at] * w[at / 8] - 0.75 * y[at]
    })?;
    check("products", backend.products(&[(&a, &b), (&b, &b)])?, square, &|at| {
        (x[at] + y[at]) * y[at]
    })?;
    for (shift, rotated) in [1, 3].into_iter().zip(backend.rotate(&a, LANES, &[1, 3])?) {
        let weighted = backend.mul_plain(&rotated, &weights(3, 1)?)?;
        check("rotate", weighted, square, &|at| x[(at + 8 * shift) % x.len()] * w[at / 8])?;
    }
    Ok(())
}

/// Runs a small model of every architecture on `schedule`, for one example and for a batch that
/// takes the narrowest layout, and checks each score against the plan's own error bound.
pub fn architectures(subject: &impl Subject, schedule: Schedule) -> Result<()> {
    let mut samples = Samples::new(2);
    for (name, model) in samples.models()? {
        let plan = Plan::new(&model, schedule)?;
        for examples in [1, plan.contract().parameters.slots() - 1] {
            against_plaintext(subject, name, &plan, &samples.inputs(&model, examples)?)?;
        }
    }
    Ok(())
}

/// Runs a small language model of each kind, whose logits must be within 1e-4 of the plaintext ones.
pub fn language_models(subject: &impl Subject) -> Result<()> {
    let mut samples = Samples::new(3);
    for model in [samples.language(Steps::Any)?, samples.language(Steps::Fixed(3))?] {
        let inputs = [samples.sequence(model.width(), 3)?, samples.sequence(model.width(), 3)?];
        against_plaintext(
            subject,
            model.architecture(),
            &Plan::new(&model, Schedule::Levelled)?,
            &inputs,
        )?;
    }
    Ok(())
}

/// Runs one plan, and checks each score against the plaintext model and the plan's error bound.
pub fn against_plaintext(
    subject: &impl Subject,
    name: &str,
    plan: &Plan,
    inputs: &[Sequence],
) -> Result<()> {
    let contract = plan.contract();
    let compiled = plan.compile(contract.shape(inputs)?)?;
    let (backend, cipher) = subject.connect(contract, &compiled.keys())?;
    let found =
        Evaluator::new(&backend, compiled)?.classify(&backend, &cipher, inputs, &|_| ())?.scores;
    let expected: Vec<Vec<f64>> =
        inputs.iter().map(|input| plan.model().scores(input)).collect::<Result<_>>()?;
    compare(
        &format!("{name} on {} examples", inputs.len()),
        &found.concat(),
        &expected.concat(),
        contract.error_bound.min(if contract.language { 1e-4 } else { 1.0 }),
    )
}

fn compare(name: &str, found: &[f64], expected: &[f64], tolerance: f64) -> Result<()> {
    let close = |(found, expected): &(&f64, &f64)| (*found - *expected).abs() <= tolerance;
    let cause = match found.iter().zip(expected).find(|pair| !close(pair)) {
        Some((found, expected)) => {
            format!("{name} gave {found} for {expected}, beyond {tolerance:.1e}")
        }
        None if found.len() != expected.len() => {
            format!("{name} gave {} values for {}", found.len(), expected.len())
        }
        None => return Ok(()),
    };
    Err(Error::Backend { backend: "tested", cause: cause.into() })
}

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

    /// Inputs for a model, of unequal lengths if it allows them. Some values lie on the clipping bound.
    pub fn inputs(&mut self, model: &Model, count: usize) -> Result<Vec<Sequence>> {
        let input = |index: usize| {
            let steps = if let Steps::Fixed(steps) = model.steps() { steps } else { 4 - index % 5 };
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

    fn values(&mut self, count: usize, bound: f64) -> Vec<f64> {
        (0..count).map(|_| self.0.random_range(-bound..bound)).collect()
    }
}
