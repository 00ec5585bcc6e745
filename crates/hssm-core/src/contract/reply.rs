//! What a client holds a reply to, and how it rounds the scores.

use hssm_ckks::Ciphertext;

use super::packing::RANGE_MARGIN;
use super::schedule::Form;
use super::shape::Shape;
use super::terms::Contract;
use crate::{Error, Result};

/// A larger bound is a worst case that lies far above the real noise, so it makes no score coarser.
const LOOSEST_BOUND: f64 = 1e-3;
/// The same for a language model, whose bound tells nothing.
const LOOSEST_LOGIT_BOUND: f64 = 1e-4;
const TIGHTEST_BOUND: f64 = 1e-12;
/// By this factor, a scale may differ from one that a formula gives.
const ARITHMETIC_SLACK: f64 = 1.0 + 1e-9;
/// A levelled circuit that ends in products drifts from its scale, as no prime quite equals that.
const DRIFT: f64 = 1.25;

impl Contract {
    /// The power of two that every decrypted score is a multiple of. `public_key` says whether the
    /// request was encrypted with the public key, which adds more noise than the secret one.
    ///
    /// It is at most half of what the error bound allows for noise. So rounding takes at most a quarter
    /// of that, and leaves seven and a half standard deviations of the noise. A lifted plan adds that
    /// quarter to its bound.
    pub fn precision(&self, public_key: bool) -> f64 {
        let bound = if public_key { self.public_error_bound } else { self.error_bound };
        let loosest = if self.spread { LOOSEST_LOGIT_BOUND } else { LOOSEST_BOUND };
        let half = (bound - self.truncation_error).min(loosest).max(TIGHTEST_BOUND) / 2.0;

        // The exponent alone, which no platform's logarithm can get wrong.
        f64::from_bits(half.to_bits() & f64::INFINITY.to_bits())
    }

    /// Rounds decrypted scores to the [`Self::precision`], so that they show little of their noise.
    /// Added noise would not do: it averages out when a reply is decrypted again and again.
    #[doc(hidden)]
    pub fn round(&self, scores: &mut [f64], public_key: bool) {
        let step = self.precision(public_key);
        // Adding zero drops the sign of a zero, which would be that of the noise.
        scores.iter_mut().for_each(|score| *score = (*score / step).round() * step + 0.0);
    }

    /// Checks the scale that a reply states for an output. A smaller one would magnify the noise.
    #[doc(hidden)]
    pub fn check_scale(&self, shape: Shape, output: &Ciphertext, stated: f64) -> Result<()> {
        let (planned, slack) = self.output_scale(shape, output);
        if (planned / slack..=planned * slack).contains(&stated) {
            return Ok(());
        }
        Err(Error::OffPlan(format!("its scale is {stated:.4e}, and the plan's is {planned:.4e}")))
    }

    /// Checks that some input of so many steps could have these scores.
    #[doc(hidden)]
    pub fn check_range(&self, steps: usize, scores: &[f64]) -> Result<()> {
        let range = self.range_at(steps);
        let most = range + self.error_of(self.public_error_bound, steps, &[range]);
        if scores.iter().all(|score| score.abs() <= most) {
            return Ok(());
        }
        // The score itself stays out of the message, which may be logged.
        Err(Error::OffPlan(format!("a score is beyond {range:.1e}, which no input can reach")))
    }

    /// The scale at which each form of circuit ends, and the factor that it may be off by. A client
    /// has no weights to compile the circuit from, and no circuit's last scale depends on them.
    fn output_scale(&self, shape: Shape, output: &Ciphertext) -> (f64, f64) {
        let primes = self.parameters.primes();
        let limbs = (output.parts[0].len() / self.parameters.ring()).min(primes.len());
        let product = |primes: &[u64]| primes.iter().map(|&prime| prime as f64).product::<f64>();
        match self.form {
            Form::Folded => {
                let degree = output.parts.len() as i32 - 1;
                let dropped = product(&primes[primes.len().saturating_sub(self.depth)..]);
                (self.scale * self.input_scale.powi(degree) / dropped, ARITHMETIC_SLACK)
            }
            _ if self.schedule.is_packed() => {
                let room = product(&primes[..limbs]) * shape.rows() as f64;
                (room / (RANGE_MARGIN * self.range_at(shape.steps)), ARITHMETIC_SLACK)
            }
            // A lifted reply states no scale.
            _ => (self.scale, DRIFT),
        }
    }
}
