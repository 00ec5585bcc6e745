//! The paper's operation-level circuits, which are no model: a few backend calls on eight slots.
//!
//! Every prime is so near the scale that a rescale is taken to restore it; that is most of their error.

use anyhow::{Result, ensure};
use hssm_core::backend::conformance::Samples;
use hssm_core::backend::{Backend, Cipher, Encoding};
use hssm_core::model::Steps;
use hssm_core::{Parameters, Plan, Schedule, wire};

use crate::Options;
use crate::clock::Clock;
use crate::models::{DECAY, GATE, Models, WRITE};
use crate::options::Profile;
use crate::rig::{self, Roles, Work};
use crate::table::Interval;
use crate::timing;

const LANES: usize = 8;
const SCALE_BITS: u32 = 45;
const SCALE: f64 = (1u64 << SCALE_BITS) as f64;

/// Each with its number of steps.
#[derive(Clone, Copy)]
pub enum Circuit {
    /// `(x + y) y`.
    Smoke,
    /// `h = a h + g u`, with `a` public or encrypted.
    Loop { steps: usize, public: bool },
    /// `Σ a^age gate(x) write(x)`, added as a balanced tree.
    Expanded(usize),
    /// `Σ_s (x_T · x_s)² x_s`.
    Power(usize),
    /// `Σ_ts (x_t x_s) x_s`, with every score stored first.
    Materialised(usize),
}

pub struct Measured {
    pub ring: usize,
    /// From the inputs' bytes to the result's.
    pub milliseconds: Interval,
    /// Of a loop: the time of its products with the state.
    pub carry: Interval,
    pub level: usize,
    pub degree: usize,
    /// Of the sum of the eight slots.
    pub error: f64,
}

/// Measures circuits under one set of keys, with `depth` levels unless the profile is the paper's.
pub fn measure(
    options: &Options,
    depth: usize,
    circuits: &[Circuit],
) -> Result<Vec<Result<Measured, String>>> {
    let paper = options.profile == Some(Profile::Paper);
    let template = Models::new(LANES, false).hssm(Steps::Fixed(1), &[DECAY], 1)?;
    let mut contract =
        Plan::new(&template, if paper { Schedule::Paper } else { Schedule::Levelled })?
            .contract()
            .clone();
    if !paper {
        let sizes = [vec![50, 50], vec![SCALE_BITS; depth]].concat();
        contract.parameters = Parameters::generate(16384, &sizes, 2)
            .or_else(|_| Parameters::generate(32768, &sizes, 2))?;
    }
    let mut keys = contract.keys.clone();
    keys.rotations = [1, 2, 4].map(|shift| shift * contract.capacity(LANES)).into();
    rig::connect(
        options,
        &contract,
        &keys,
        Batch { options, parameters: &contract.parameters, circuits },
    )
}

struct Batch<'a> {
    options: &'a Options,
    parameters: &'a Parameters,
    circuits: &'a [Circuit],
}

impl Work for Batch<'_> {
    type Output = Vec<Result<Measured, String>>;

    fn run<B: Backend>(
        self,
        roles: Roles<B, impl Cipher<Ciphertext = B::Ciphertext>>,
    ) -> Result<Self::Output> {
        let (Self { options, parameters, circuits }, Roles { backend, cipher, level, .. }) =
            (self, roles);
        let (ring, limbs) = (parameters.ring(), parameters.primes().len());
        let (ops, mut samples) = (Ops { backend, limbs }, Samples::new(1));
        let mut fresh = || -> Result<_> {
            let exact: Vec<f64> =
                samples.sequence(LANES, 1)?.values().iter().map(|&x| f64::from(x) / 2.0).collect();
            Ok(Value {
                ciphertext: cipher.encrypt(&exact, LANES, SCALE)?,
                exact,
                level: 0,
                degree: 1,
            })
        };
        let send = |value: &Value<B::Ciphertext>| {
            backend.send(value.ciphertext.clone(), &|limbs| wire::parcel(parameters, limbs))
        };
        let one = |&circuit: &Circuit| {
            let (inputs, switches, live) = circuit.size();
            let room = timing::fits(options, (live * 2 * limbs * ring * size_of::<u64>()) as f64);
            if let Err(reason) =
                room.and(timing::affordable(options, backend, &fresh()?.ciphertext, switches)?)
            {
                return Ok(Err(reason));
            }
            let mut inputs: Vec<_> = (0..inputs).map(|_| fresh()).collect::<Result<_>>()?;
            let (mut times, mut result) = (Vec::new(), inputs[0].clone());
            for _ in 0..options.repeats() {
                let request = inputs.iter().map(send).collect::<Result<Vec<_>, _>>()?;
                let (clock, mut carry) = (Clock::start(backend)?, 0.0);
                for (input, parcel) in inputs.iter_mut().zip(request) {
                    input.ciphertext = parcel.open()?;
                }
                result = ops.run(circuit, &inputs, &mut carry)?;
                let reply = send(&result)?;
                times.push((clock.stop()?, carry));
                result.ciphertext = reply.open()?;
            }
            let sum = backend.sum_lanes(&result.ciphertext, LANES)?;
            let found = cipher.decrypt(&sum, LANES, SCALE.powi(result.degree as i32))?[0];
            let error = (found - result.exact.iter().sum::<f64>()).abs();
            ensure!(error < 1e-3, "an operation-level circuit is off by {error:.1e}");
            let (level, degree) =
                level(&result.ciphertext).unwrap_or((result.level, result.degree));
            let (milliseconds, carry) =
                (times.iter().map(|t| t.0).collect(), times.iter().map(|t| t.1).collect());
            Ok(Ok(Measured { ring, milliseconds, carry, level, degree, error }))
        };
        circuits.iter().map(one).map(timing::unless_too_large).collect()
    }
}

impl Circuit {
    /// Its inputs, key switches and live ciphertexts.
    pub fn size(self) -> (usize, usize, usize) {
        match self {
            Self::Smoke => (2, 1, 3),
            Self::Loop { steps, public: true } => (1 + 2 * steps, steps, 4 + 2 * steps),
            Self::Loop { steps, public: false } => (1 + 3 * steps, 2 * steps, 4 + 3 * steps),
            Self::Expanded(steps) => (steps, 2 * steps, 2 * steps),
            Self::Power(steps) => (steps, 6 * steps, steps + 2),
            Self::Materialised(steps) => (steps, 2 * steps * steps, steps * steps + steps),
        }
    }
}

/// A ciphertext beside its exact slots. As in FLEXIBLEAUTO, a product is rescaled only before the next.
#[derive(Clone)]
struct Value<C> {
    ciphertext: C,
    exact: Vec<f64>,
    level: usize,
    degree: usize,
}

struct Ops<'a, B> {
    backend: &'a B,
    limbs: usize,
}

impl<B: Backend<Ciphertext = C>, C: Clone> Ops<'_, B> {
    fn run(&self, circuit: Circuit, x: &[Value<C>], carry: &mut f64) -> Result<Value<C>> {
        match circuit {
            Circuit::Smoke => self.mul(&self.add(&x[0], &x[1])?, &x[1]),
            Circuit::Loop { public, .. } => {
                x[1..].chunks(if public { 2 } else { 3 }).try_fold(x[0].clone(), |state, step| {
                    let clock = Clock::start(self.backend)?;
                    let kept = if public {
                        self.scale(&state, DECAY)
                    } else {
                        self.mul(&state, &step[2])
                    }?;
                    *carry += clock.stop()?;
                    self.add(&kept, &self.mul(&step[0], &step[1])?)
                })
            }
            Circuit::Expanded(_) => self.sum(x.iter().rev().zip(0..).map(|(x, age)| {
                let square = self.mul(x, x)?;
                let [gate, write] = [GATE, WRITE].map(|[c0, c1, c2]| {
                    self.shift(self.add(&self.scale(&square, c2)?, &self.scale(x, c1)?)?, c0)
                });
                self.scale(&self.mul(&gate?, &write?)?, DECAY.powi(age))
            })),
            Circuit::Power(steps) => self.sum(x.iter().map(|key| {
                let score = self.total(self.mul(&x[steps - 1], key)?)?;
                self.mul(&self.mul(&score, &score)?, key)
            })),
            Circuit::Materialised(_) => {
                let pairs = || x.iter().flat_map(|query| x.iter().map(move |key| (query, key)));
                let scores: Vec<_> =
                    pairs().map(|(query, key)| self.mul(query, key)).collect::<Result<_>>()?;
                self.sum(
                    scores
                        .into_iter()
                        .zip(pairs())
                        .map(|(score, (_, value))| self.mul(&score, value)),
                )
            }
        }
    }

    /// Adds as a balanced tree, while holding only one partial sum for each height.
    fn sum(&self, terms: impl Iterator<Item = Result<Value<C>>>) -> Result<Value<C>> {
        let mut partial: Vec<Value<C>> = Vec::new();
        for (count, term) in (1usize..).zip(terms) {
            let merged = partial.split_off(partial.len() - count.trailing_zeros() as usize);
            partial.push(merged.iter().rev().try_fold(term?, |sum, other| self.add(other, &sum))?);
        }
        partial[1..].iter().try_fold(partial[0].clone(), |sum, other| self.add(&sum, other))
    }

    fn add(&self, a: &Value<C>, b: &Value<C>) -> Result<Value<C>> {
        let level = a.level.max(b.level);
        let [left, right] =
            [a, b].map(|value| self.backend.truncate(&value.ciphertext, self.limbs - level));
        let exact = a.exact.iter().zip(&b.exact).map(|(a, b)| a + b).collect();
        Ok(Value { ciphertext: self.backend.add(&left?, &right?)?, exact, level, degree: a.degree })
    }

    fn mul(&self, a: &Value<C>, b: &Value<C>) -> Result<Value<C>> {
        let level = (a.level + a.degree).max(b.level + b.degree) - 1;
        let product = self.backend.mul(&self.settle(a, level)?, &self.settle(b, level)?)?;
        let exact = a.exact.iter().zip(&b.exact).map(|(a, b)| a * b).collect();
        Ok(Value { ciphertext: self.backend.relinearize(&product)?, exact, level, degree: 2 })
    }

    fn scale(&self, a: &Value<C>, factor: f64) -> Result<Value<C>> {
        let level = a.level + a.degree - 1;
        let weight = self.backend.encode(&[factor], Encoding::new(SCALE, self.limbs - level, 1))?;
        let ciphertext = self.backend.mul_plain(&self.settle(a, level)?, &weight)?;
        Ok(Value {
            ciphertext,
            exact: a.exact.iter().map(|x| x * factor).collect(),
            level,
            degree: 2,
        })
    }

    fn shift(&self, a: Value<C>, constant: f64) -> Result<Value<C>> {
        let encoding = Encoding::new(SCALE.powi(a.degree as i32), self.limbs - a.level, 0);
        let ciphertext =
            self.backend.add_plain(&a.ciphertext, &self.backend.encode(&[constant], encoding)?)?;
        Ok(Value { ciphertext, exact: a.exact.iter().map(|x| x + constant).collect(), ..a })
    }

    /// The sum of the slots, in each.
    fn total(&self, a: Value<C>) -> Result<Value<C>> {
        let fold = |sum: C, shift: usize| {
            self.backend.add(&sum, &self.backend.rotate(&sum, LANES, &[shift])?[0])
        };
        let (ciphertext, exact) = (
            [1, 2, 4].into_iter().try_fold(a.ciphertext, fold)?,
            vec![a.exact.iter().sum(); LANES],
        );
        Ok(Value { ciphertext, exact, level: a.level, degree: a.degree })
    }

    fn settle(&self, a: &Value<C>, level: usize) -> Result<C> {
        let rescaled = (a.degree == 2).then(|| self.backend.rescale(&a.ciphertext)).transpose()?;
        Ok(self.backend.truncate(rescaled.as_ref().unwrap_or(&a.ciphertext), self.limbs - level)?)
    }
}
