//! The backend that the planner runs: it carries bounds in place of values.

use std::sync::atomic::{AtomicU32, Ordering};

use hssm_ckks::Parameters;

use super::noise::{Noise, log2_product};
use super::traits::{Backend, Encoding};
use crate::Result;

/// What is known of a lane, in scaled integers.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Lane {
    /// No input in [-1, 1] gives a larger magnitude.
    pub bound: f64,
    /// The noise has no larger deviation, to first order.
    pub deviation: f64,
}

impl Lane {
    fn times(self, other: Self) -> Self {
        let deviation = self.bound * other.deviation + other.bound * self.deviation;
        Self { bound: self.bound * other.bound, deviation }
    }

    /// Deviations add in full, which holds however the two noises are correlated.
    fn plus(self, other: Self) -> Self {
        Self { bound: self.bound + other.bound, deviation: self.deviation + other.deviation }
    }

    fn plus_independent(self, other: Self) -> Self {
        Self { bound: self.bound + other.bound, deviation: self.deviation.hypot(other.deviation) }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Bounds {
    pub lanes: Vec<Lane>,
    pub limbs: usize,
    pub parts: usize,
}

impl Bounds {
    pub(crate) fn map(&self, change: impl Fn(Lane) -> Lane) -> Self {
        Self { lanes: self.lanes.iter().copied().map(change).collect(), ..*self }
    }

    /// A single lane in `other` stands for all.
    fn zip(&self, other: &[Lane], combine: impl Fn(Lane, Lane) -> Lane) -> Self {
        Self {
            lanes: self
                .lanes
                .iter()
                .zip(other.iter().cycle())
                .map(|(&a, &b)| combine(a, b))
                .collect(),
            ..*self
        }
    }

    fn disturbed(&self, deviation: f64) -> Self {
        self.map(|lane| lane.plus_independent(Lane { bound: 0.0, deviation }))
    }
}

pub(crate) struct Tracer<'a> {
    primes: &'a [u64],
    noise: Noise,
    /// Whether whatever the circuit adds up comes from different inputs, as in the folded schedule.
    independent: bool,
    missing_bits: AtomicU32,
}

impl<'a> Tracer<'a> {
    pub(crate) fn new(parameters: &'a Parameters, noise: Noise, independent: bool) -> Self {
        Self { primes: parameters.primes(), noise, independent, missing_bits: AtomicU32::new(0) }
    }

    /// By how many bits the modulus fell short of a value; zero proves that nothing wraps around.
    pub(crate) fn missing_bits(&self) -> u32 {
        self.missing_bits.load(Ordering::Relaxed)
    }

    /// Notes whether the value fits its primes, with a bit for the sign and half a bit for noise.
    fn watched(&self, value: Bounds) -> Bounds {
        let largest = value.lanes.iter().map(|lane| lane.bound).fold(0.0, f64::max);
        let missing = largest.log2() + 1.5 - log2_product(&self.primes[..value.limbs]);
        self.missing_bits.fetch_max(missing.ceil() as u32, Ordering::Relaxed);
        value
    }

    fn plus(&self, a: Lane, b: Lane) -> Lane {
        if self.independent { a.plus_independent(b) } else { a.plus(b) }
    }
}

impl Backend for Tracer<'_> {
    type Ciphertext = Bounds;
    type Plaintext = Vec<Lane>;

    fn encode(&self, weights: &[f64], encoding: Encoding) -> Result<Vec<Lane>> {
        let deviation = self.noise.encoding(weights.len());
        Ok(weights
            .iter()
            .map(|weight| Lane { bound: weight.abs() * encoding.scale, deviation })
            .collect())
    }

    fn add(&self, a: &Bounds, b: &Bounds) -> Result<Bounds> {
        Ok(Bounds { parts: a.parts.max(b.parts), ..a.zip(&b.lanes, |a, b| self.plus(a, b)) })
    }

    fn add_plain(&self, a: &Bounds, weights: &Vec<Lane>) -> Result<Bounds> {
        Ok(a.zip(weights, Lane::plus))
    }

    fn negate(&self, a: &Bounds) -> Result<Bounds> {
        Ok(a.clone())
    }

    fn mul_plain(&self, a: &Bounds, weights: &Vec<Lane>) -> Result<Bounds> {
        Ok(a.zip(weights, Lane::times))
    }

    fn mul(&self, a: &Bounds, b: &Bounds) -> Result<Bounds> {
        Ok(Bounds { parts: a.parts + b.parts - 1, ..a.zip(&b.lanes, Lane::times) })
    }

    fn relinearize(&self, a: &Bounds) -> Result<Bounds> {
        Ok(Bounds { parts: 2, ..a.disturbed(self.noise.worst_key_switch()) })
    }

    fn rescale(&self, a: &Bounds) -> Result<Bounds> {
        let inverse = Lane { bound: (self.primes[a.limbs - 1] as f64).recip(), deviation: 0.0 };
        let divided = a.map(|lane| lane.times(inverse)).disturbed(self.noise.rounding(a.parts));
        Ok(self.watched(Bounds { limbs: a.limbs - 1, ..divided }))
    }

    fn truncate(&self, a: &Bounds, limbs: usize) -> Result<Bounds> {
        Ok(self.watched(Bounds { limbs, ..a.clone() }))
    }

    fn rotate(&self, a: &Bounds, _lanes: usize, shifts: &[usize]) -> Result<Vec<Bounds>> {
        let rotated = |&shift: &usize| {
            let mut result = a.disturbed(self.noise.worst_key_switch());
            result.lanes.rotate_left(shift);
            result
        };
        Ok(shifts.iter().map(rotated).collect())
    }

    fn sum_lanes(&self, a: &Bounds, _lanes: usize) -> Result<Bounds> {
        let total = a.lanes.iter().fold(Lane::default(), |total, &lane| self.plus(total, lane));
        Ok(self.watched(Bounds { lanes: vec![total], ..*a }))
    }

    fn dot(&self, terms: &[(&Bounds, &Vec<Lane>)]) -> Result<Bounds> {
        let mut total = terms[0].0.map(|_| Lane::default());
        for (a, weights) in terms {
            total.parts = total.parts.max(a.parts);
            for ((sum, lane), weight) in
                total.lanes.iter_mut().zip(&a.lanes).zip(weights.iter().cycle())
            {
                *sum = sum.plus(lane.times(*weight));
            }
        }
        Ok(total)
    }

    fn polynomials(
        &self,
        inputs: &[&Bounds],
        weights: &[&Vec<Lane>],
        degree: usize,
    ) -> Result<Vec<Bounds>> {
        let output = |row: &[&Vec<Lane>]| {
            let mut total = Bounds { parts: degree + 1, ..inputs[0].map(|_| Lane::default()) };
            for (x, weights) in inputs.iter().zip(row.chunks(degree)) {
                for (at, sum) in total.lanes.iter_mut().enumerate() {
                    let horner = |value: Lane, w: &&Vec<Lane>| {
                        value.plus(w[at % w.len()]).times(x.lanes[at])
                    };
                    *sum = self.plus(*sum, weights.iter().rev().fold(Lane::default(), horner));
                }
            }
            total
        };
        Ok(weights.chunks(inputs.len() * degree).map(output).collect())
    }
}
