//! The provider that needs no C++: samplers from `fhe-util` and `rand`, on ChaCha20 under the system's entropy.

use chacha20::ChaCha20Rng;
use rand::distr::{Distribution, Uniform};
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::StandardNormal;
use zeroize::Zeroizing;

use crate::ciphertext::Seed;
use crate::embedding::real_slots;
use crate::error::Result;
use crate::modulus::{Modulus, reverse_bits};
use crate::parameters::Parameters;
use crate::provider::{Provider, Samples};

/// CKKS with no C++. Each draw starts a new generator from a fresh seed, and wipes the generator.
#[derive(Clone, Copy, Debug)]
pub struct Native;

impl Native {
    /// Of its centred binomial noise: the least whole number above OpenFHE's 3.19².
    pub const NOISE_VARIANCE: usize = 11;

    /// What [`Provider::ternary`] gives under this seed, which must be secret and used once.
    #[doc(hidden)]
    pub fn ternary_from(seed: Seed, count: usize) -> Samples {
        let ternary = Uniform::new_inclusive(-1i8, 1).expect("the range is not empty");
        let samples = ternary.sample_iter(generator(seed)).take(count).map(i64::from);

        // Growing the vector would leave copies behind.
        let mut coefficients = Zeroizing::new(Vec::with_capacity(count));
        coefficients.extend(samples);
        coefficients
    }

    /// What [`Provider::noise`] gives under this seed, which must be secret and used once.
    #[doc(hidden)]
    pub fn noise_from(seed: Seed, count: usize) -> Samples {
        let noise =
            fhe_util::sample_vec_cbd(count, Self::NOISE_VARIANCE, &mut Adapter(generator(seed)));
        Zeroizing::new(noise.expect("the sampler takes variances up to 16"))
    }
}

impl Provider for Native {
    fn name(&self) -> &'static str {
        "native"
    }

    fn ternary(&self, count: usize) -> Result<Samples> {
        Ok(Self::ternary_from(self.seed()?, count))
    }

    fn noise(&self, count: usize) -> Result<Samples> {
        Ok(Self::noise_from(self.seed()?, count))
    }

    fn roots(&self, parameters: &Parameters) -> Result<Vec<u64>> {
        let order = 2 * parameters.ring() as u64;
        Ok(parameters.all_primes().map(|prime| Modulus::new(prime).least_root(order)).collect())
    }

    /// Value `j` of a limb is taken at `ψ^(2 rev(j) + 1)`, and a rotation raises that point to `5^rotation`.
    fn rotation_map(&self, parameters: &Parameters, rotation: usize) -> Result<Vec<u32>> {
        let (order, bits) = (2 * parameters.ring() as u64, parameters.ring().ilog2());
        let power = (0..rotation).fold(1, |power, _| power * 5 % order);
        let source = |at: usize| {
            let exponent = (2 * reverse_bits(at, bits) as u64 + 1) * power % order;
            reverse_bits(exponent as usize / 2, bits) as u32
        };
        Ok((0..parameters.ring()).map(source).collect())
    }

    /// As in OpenFHE, each slot gets fresh noise of the deviation that it has already.
    fn decode(&self, _: &Parameters, coefficients: &[f64]) -> Result<Vec<f64>> {
        let ((real, deviation), mut generator) =
            (real_slots(coefficients)?, generator(self.seed()?));
        let disturbed = |slot: &f64| slot + deviation * generator.sample::<f64, _>(StandardNormal);
        Ok(real.iter().map(disturbed).collect())
    }
}

fn generator(seed: Seed) -> ChaCha20Rng {
    ChaCha20Rng::from_seed(seed)
}

/// Hands the generator to `fhe-util`, which is on the version of `rand` before ours.
struct Adapter(ChaCha20Rng);

impl rand_for_fhe_util::RngCore for Adapter {
    fn next_u32(&mut self) -> u32 {
        self.0.next_u32()
    }

    fn next_u64(&mut self) -> u64 {
        self.0.next_u64()
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        self.0.fill_bytes(bytes);
    }
}

impl rand_for_fhe_util::CryptoRng for Adapter {}
