//! The backends that encrypt nothing.

use hssm_ckks::Parameters;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::noise::Noise;
use super::traits::{Backend, Cipher, Encoding, Subject};
use crate::contract::{Contract, KeyList};
use crate::{Error, Result};

/// The two backends that **encrypt nothing**: `plain` runs a circuit exactly, and `sim` adds the
/// rounding, noise and wrap-around that CKKS would. Each is its own client.
#[derive(Clone, Debug)]
pub struct Clear {
    primes: Vec<u64>,
    noise: Option<Noise>,
    /// Set when the planner estimates errors.
    calibrating: Option<Sources>,
}

/// The sources of noise that a calibration follows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sources {
    /// The rounding of weights as they are encoded.
    Weights,
    /// All others: encryption under a public key, rescales and key switches.
    Ciphertexts,
    Both,
}

/// The scaled values of the examples in use, lane after lane.
#[derive(Clone, Debug)]
pub struct Grid {
    values: Vec<f64>,
    lanes: usize,
    limbs: usize,
    parts: usize,
}

impl Clear {
    /// The `plain` backend.
    pub fn plain(parameters: &Parameters) -> Self {
        Self { primes: parameters.primes().to_vec(), noise: None, calibrating: None }
    }

    /// The `sim` backend.
    pub fn simulated(parameters: &Parameters) -> Self {
        Self { noise: Some(Noise::new(parameters)), ..Self::plain(parameters) }
    }

    /// A simulator whose noise depends only on the values, so that a model always gets the same plan.
    pub(crate) fn calibrating(parameters: &Parameters, sources: Sources) -> Self {
        Self { calibrating: Some(sources), ..Self::simulated(parameters) }
    }

    /// The noise of one source, unless it is left out.
    fn noise(&self, source: Sources) -> Option<Noise> {
        let is_followed = |sources: Sources| [source, Sources::Both].contains(&sources);
        self.noise.filter(|_| self.calibrating.is_none_or(is_followed))
    }

    fn disturb(&self, values: &mut [f64], deviation: impl Fn(Noise) -> f64) {
        if let Some(noise) = self.noise(Sources::Ciphertexts) {
            self.add_gaussian(values, deviation(noise));
        }
    }

    /// A key switch is far noisier in the first slot. In a calibration, every example lies there.
    fn switch_key(&self, grid: &mut Grid) {
        self.disturb(&mut grid.values, Noise::key_switch);
        if self.calibrating.is_some() {
            let examples = grid.values.len() / grid.lanes;
            self.disturb(&mut grid.values[..examples], Noise::worst_key_switch);
        }
    }

    fn add_gaussian(&self, values: &mut [f64], deviation: f64) {
        let mix = |seed: u64, value: &f64| seed.rotate_left(7).wrapping_add(value.to_bits());
        let seed =
            if self.calibrating.is_some() { values.iter().fold(0, mix) } else { rand::random() };
        let mut rng = SmallRng::seed_from_u64(seed);
        for value in values {
            *value += deviation * rng.sample::<f64, _>(StandardNormal);
        }
    }
}

impl Grid {
    fn with(&self, values: impl Iterator<Item = f64>) -> Self {
        Self { values: values.collect(), ..*self }
    }

    fn weighted(
        &self,
        (weights, limbs): &(Vec<f64>, usize),
        combine: impl Fn(f64, f64) -> f64,
    ) -> Result<Self> {
        self.expect_limbs(*limbs)?;
        let mut result = self.clone();
        for (lane, &weight) in
            result.values.chunks_mut(self.values.len() / weights.len()).zip(weights)
        {
            lane.iter_mut().for_each(|value| *value = combine(*value, weight));
        }
        Ok(result)
    }

    fn expect_limbs(&self, limbs: usize) -> Result<()> {
        self.expect(self.limbs == limbs, "operands on different primes")
    }

    fn expect(&self, holds: bool, fault: &str) -> Result<()> {
        let Self { parts, limbs, .. } = self;
        if holds {
            Ok(())
        } else {
            Err(Error::Unsupported(format!("{fault} ({parts} parts, {limbs} limbs)")))
        }
    }
}

impl Backend for Clear {
    type Ciphertext = Grid;
    type Plaintext = (Vec<f64>, usize);

    fn encode(&self, weights: &[f64], encoding: Encoding) -> Result<Self::Plaintext> {
        let mut scaled: Vec<f64> = weights.iter().map(|weight| weight * encoding.scale).collect();
        match (self.noise(Sources::Weights), &mut scaled[..]) {
            (None, _) => {}
            (Some(_), [scalar]) => *scalar = scalar.round(),
            (Some(noise), lanes) => self.add_gaussian(lanes, noise.encoding(weights.len())),
        }
        Ok((scaled, encoding.limbs))
    }

    fn add(&self, a: &Grid, b: &Grid) -> Result<Grid> {
        a.expect_limbs(b.limbs)?;
        Ok(Grid {
            parts: a.parts.max(b.parts),
            ..a.with(a.values.iter().zip(&b.values).map(|(a, b)| a + b))
        })
    }

    fn add_plain(&self, a: &Grid, weights: &Self::Plaintext) -> Result<Grid> {
        a.weighted(weights, |value, weight| value + weight)
    }

    fn negate(&self, a: &Grid) -> Result<Grid> {
        Ok(a.with(a.values.iter().map(|value| -value)))
    }

    fn mul_plain(&self, a: &Grid, weights: &Self::Plaintext) -> Result<Grid> {
        a.weighted(weights, |value, weight| value * weight)
    }

    fn mul(&self, a: &Grid, b: &Grid) -> Result<Grid> {
        a.expect_limbs(b.limbs)?;
        Ok(Grid {
            parts: a.parts + b.parts - 1,
            ..a.with(a.values.iter().zip(&b.values).map(|(a, b)| a * b))
        })
    }

    fn relinearize(&self, a: &Grid) -> Result<Grid> {
        a.expect(a.parts == 3, "only a product of two is relinearised")?;
        let mut result = Grid { parts: 2, ..a.clone() };
        self.switch_key(&mut result);
        Ok(result)
    }

    fn rescale(&self, a: &Grid) -> Result<Grid> {
        a.expect(a.limbs > 1, "no level is left")?;
        let prime = self.primes[a.limbs - 1] as f64;
        let mut result =
            Grid { limbs: a.limbs - 1, ..a.with(a.values.iter().map(|value| value / prime)) };
        self.disturb(&mut result.values, |noise| noise.rounding(a.parts));
        Ok(result)
    }

    fn truncate(&self, a: &Grid, limbs: usize) -> Result<Grid> {
        a.expect((1..=a.limbs).contains(&limbs), "truncation can't add primes")?;
        Ok(Grid { limbs, ..a.clone() })
    }

    fn rotate(&self, a: &Grid, lanes: usize, shifts: &[usize]) -> Result<Vec<Grid>> {
        a.expect(a.parts == 2 && a.lanes == lanes, "a rotation needs two parts in its own layout")?;
        let rotated = |&shift: &usize| {
            let mut result = a.clone();
            result.values.rotate_left(shift * a.values.len() / lanes);
            self.switch_key(&mut result);
            result
        };
        Ok(shifts.iter().map(rotated).collect())
    }

    fn dot(&self, terms: &[(&Grid, &Self::Plaintext)]) -> Result<Grid> {
        let (first, _) =
            terms.first().ok_or_else(|| Error::Unsupported("a sum of no ciphertexts".into()))?;
        let mut total = first.with(first.values.iter().map(|_| 0.0));
        for (a, (weights, limbs)) in terms {
            a.expect_limbs(*limbs).and(total.expect_limbs(*limbs))?;
            total.parts = total.parts.max(a.parts);
            let examples = a.values.len() / weights.len();
            let lanes = total.values.chunks_mut(examples).zip(a.values.chunks(examples));
            for ((sums, values), weight) in lanes.zip(weights) {
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * weight);
            }
        }
        Ok(total)
    }

    fn sum_lanes(&self, a: &Grid, lanes: usize) -> Result<Grid> {
        let examples = a.values.len() / lanes;
        Ok(Grid {
            lanes: 1,
            ..a.with((0..examples).map(|at| a.values[at..].iter().step_by(examples).sum()))
        })
    }
}

impl Cipher for Clear {
    type Ciphertext = Grid;

    fn encrypt(&self, values: &[f64], lanes: usize, scale: f64) -> Result<Grid> {
        let mut values: Vec<f64> = values.iter().map(|value| value * scale).collect();
        self.disturb(&mut values, |noise| noise.fresh(self.calibrating.is_some()));
        Ok(Grid { values, lanes, limbs: self.primes.len(), parts: 2 })
    }

    fn decrypt(&self, ciphertext: &Grid, lanes: usize, scale: f64) -> Result<Vec<f64>> {
        // A coefficient holds the mean of the lanes, so their sum has that many times the room.
        let primes = self.primes[..ciphertext.limbs].iter().map(|&prime| prime as f64);
        let modulus = lanes as f64 * primes.product::<f64>();
        let wraps = |value: f64| {
            if self.noise.is_some() { (value / modulus).round() * modulus } else { 0.0 }
        };
        Ok(ciphertext.values.iter().map(|&value| (value - wraps(value)) / scale).collect())
    }
}

/// [`Clear::plain`] and [`Clear::simulated`] are subjects as they stand.
impl<F: Fn(&Parameters) -> Clear> Subject for F {
    type Backend = Clear;
    type Cipher = Clear;

    fn connect(&self, contract: &Contract, _: &KeyList) -> Result<(Clear, Clear)> {
        Ok((self(&contract.parameters), self(&contract.parameters)))
    }
}
